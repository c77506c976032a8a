// SPDX-License-Identifier: BSD-3-Clause
// Reads and edits the text of one [[pw]], [[peer]] or [[template]], with its own sub-tables.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pwoam::config {

// A dotted key and its value in TOML. A table appears only if it is empty, as "{}".
struct Setting {
    std::string key;
    std::string value;

    bool operator==(const Setting&) const = default;
};

// Whether `key` is `table` itself or a key within it.
bool is_within(std::string_view key, std::string_view table);

std::vector<Setting> settings_of(std::string_view entry);
std::optional<std::string> setting_of(std::string_view entry, std::string_view key);
bool has_key(std::string_view entry, std::string_view key);

// Each returns the new text. Other keys, and comments, stay as they are. A table that loses its
// last key stays too, because an empty one turns a feature on.
std::string with_setting(std::string_view entry, const Setting& setting);
std::string without_key(std::string_view entry, std::string_view key);

}  // namespace pwoam::config
