// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <algorithm>

#include "config/secrets.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

constexpr SecretKeys text_keys{"secret", "secret_file"};
constexpr SecretKeys hex_keys{"hex_secret", "hex_secret_file"};

Parsed<std::string> as_it_is(std::string_view text) {
    return std::string(text);
}

Parsed<std::string> from_hex(std::string_view digits) {
    return hex_bytes({.text = digits}).map([](const std::vector<uint8_t>& bytes) {
        return std::string(bytes.begin(), bytes.end());
    });
}

// The one of the two that the table has; empty for neither.
std::string_view given(const Table& table, SecretKeys keys) {
    if (table.has(keys.in_place)) {
        return keys.in_place;
    }
    return table.has(keys.in_file) ? keys.in_file : std::string_view();
}

void store_secret(Table& table, const std::string& secret, bfd::Key& key) {
    const std::string_view text = given(table, text_keys);
    const std::string_view hex = given(table, hex_keys);
    const size_t most = bfd::max_secret_size(key.type);
    if (!hex.empty() && !text.empty()) {
        table.error(hex, fmt::format("cannot be given together with {}", text));
    } else if (secret.empty() || secret.size() > most) {
        table.error(hex.empty() ? text : hex,
                    fmt::format("must have 1 to {} bytes with type \"{}\" (RFC 5880 section 4)",
                                most, name(key.type)));
    } else {
        key.size = static_cast<uint8_t>(secret.size());
        std::ranges::copy(secret, key.secret.begin());
    }
}

// Nothing if the key has no id.
std::optional<bfd::Key> read_key(Table& table, const std::string& config_file) {
    static const Choice auth_type(bfd::all_auth_types);
    bfd::Key key;
    const bool has_id = table.required("id", key.id, Integer<uint8_t>{});
    table.required("type", key.type, auth_type);
    const auto text = read_secret(table, text_keys, config_file, as_it_is);
    const auto hex = read_secret(table, hex_keys, config_file, from_hex);
    if (!table.has("secret_file") && given(table, hex_keys).empty()) {
        table.require("secret");
    }
    table.finish();

    if (table.sound("type", "secret", "secret_file", "hex_secret", "hex_secret_file")) {
        store_secret(table, text.value_or(hex.value_or("")), key);
    }
    return has_id ? std::optional(key) : std::nullopt;
}

std::optional<uint8_t> index_of(const bfd::KeyChain& chain, uint8_t id) {
    for (uint8_t index = 0; index < chain.count; ++index) {
        if (chain.keys[index].id == id) {
            return index;
        }
    }
    return std::nullopt;
}

// Returns whether the chain now has the table's key id.
bool add_key(Table& table, bfd::KeyChain& chain, const std::string& config_file) {
    const auto key = read_key(table, config_file);
    if (!key || chain.count == bfd::KeyChain::capacity) {
        return false;
    }
    if (index_of(chain, key->id)) {
        table.error("id", fmt::format("{} is already the id of a key in this chain", key->id));
        return false;
    }
    chain.keys[chain.count++] = *key;
    return true;
}

}  // namespace

void read_keychain(Table& table, Draft& draft) {
    KeyChain& chain = draft.config.keychains.emplace_back();
    std::optional<uint8_t> send_key;
    bool has_all_ids = true;
    table.required("name", chain.name, object_name);
    table.conceal();
    table.require("keys");
    table.tables("keys", bfd::KeyChain::capacity, [&](Table& key) {
        has_all_ids = add_key(key, chain.keys, draft.file_name) && has_all_ids;
    });
    table.optional("send_key", send_key, Integer<uint8_t>{});
    table.finish();

    draft.keychain_names.add(table, chain.name);
    if (!has_all_ids || !table.sound("keys")) {
        return;
    }
    if (chain.keys.count == 0) {
        table.error("keys", "needs at least one key");
    } else if (const auto index = index_of(chain.keys, send_key.value_or(chain.keys.keys[0].id))) {
        chain.keys.sending = *index;
    } else {
        table.error("send_key", "is not the id of any of keys");
    }
}

std::optional<size_t> read_keychain_name(Table& table, Draft& draft) {
    std::string name;
    return table.optional("keychain", name, object_name)
               ? draft.keychain_names.resolve(table, "keychain", name)
               : std::nullopt;
}

}  // namespace pwoam::config
