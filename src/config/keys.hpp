// SPDX-License-Identifier: BSD-3-Clause
// The keys of a [[pw]], [[peer]] or [[template]], for those who edit or complete them.
// A unit test keeps this equal to what the readers accept.
#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace pwoam::config {

enum class KeyType {
    text,  // names, addresses, durations and keywords too
    integer,
    boolean,
    text_list,
    integer_list,
    table,
    text_or_integer,
    boolean_or_table,  // true turns it on with the defaults
};

struct Key {
    std::string_view path;  // "bfd.interval"
    KeyType type = KeyType::text;
    std::string_view help;                    // at most 50 columns
    std::vector<std::string_view> choices{};  // empty unless only keywords are allowed
    bool is_secret = false;
};

// `section` is "pw", "peer" or "template"; any other has none. A table comes before its keys.
std::span<const Key> keys_of(std::string_view section);
// Null if there is no such key.
const Key* find_key(std::string_view section, std::string_view path);

// `path` starts at the top of the file and has no indices: "keychain.keys.secret".
// The twin that names a file, such as "peer.ldp.password_file", is no secret.
bool is_secret(std::string_view path);

// What is shown in place of a secret. The loader refuses it.
inline constexpr std::string_view concealed_secret = "<concealed>";

}  // namespace pwoam::config
