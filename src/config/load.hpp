// SPDX-License-Identifier: BSD-3-Clause
// TOML to a validated Config.
#pragma once

#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "config/model.hpp"

namespace pwoam::config {

struct Error {
    std::string file;
    unsigned line = 0;  // 0 when the file as a whole is at fault
    std::string key;
    std::string cause;
};

// "FILE:LINE: KEY: CAUSE", safe to print.
std::string to_string(const Error& error);

// On failure, every error in the file, in line order.
using Loaded = tl::expected<Config, std::vector<Error>>;

Loaded load_file(const std::string& path);
Loaded load_text(std::string_view text, const std::string& file_name);

}  // namespace pwoam::config
