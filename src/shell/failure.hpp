// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

namespace pwoam::shell {

enum class ExitCode { success = 0, failed = 1, usage = 2 };

struct Failure {
    ExitCode code = ExitCode::failed;
    std::string message;
    std::vector<std::string> details;  // one line each
    std::optional<size_t> word;        // the index of the typed word that is wrong, or missing
};

template <typename Value = void>
using Outcome = tl::expected<Value, Failure>;

inline tl::unexpected<Failure> fail(ExitCode code, std::string message) {
    return tl::unexpected(Failure{code, std::move(message)});
}

}  // namespace pwoam::shell
