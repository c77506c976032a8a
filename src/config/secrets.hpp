// SPDX-License-Identifier: BSD-3-Clause
// A secret, written in place or kept in a file of its own. No error quotes it.
#pragma once

#include "config/table.hpp"

namespace pwoam::config {

struct SecretKeys {
    std::string_view in_place;
    std::string_view in_file;
};

// Returns the secret, if one of the keys gives one that `check` accepts. A relative path starts
// from the folder of `config_file`.
std::optional<std::string> read_secret(
    Table& table, SecretKeys keys, const std::string& config_file,
    const std::function<Parsed<std::string>(std::string_view)>& check);

}  // namespace pwoam::config
