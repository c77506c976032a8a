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
    // If the key came from a template: its name, and the line of the first [[pw]] that it fails.
    // `cause` tells both.
    std::string from_template{};
    unsigned heir_line = 0;
};

// "FILE:LINE: KEY: CAUSE", safe to print.
std::string to_string(const Error& error);

// On failure, every error in the file, in line order.
using Loaded = tl::expected<Config, std::vector<Error>>;

Loaded load_file(const std::string& path);
Loaded load_text(std::string_view text, const std::string& file_name);

}  // namespace pwoam::config
