// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <algorithm>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

Parsed<std::vector<uint8_t>> text_bytes(const Value& value) {
    if (value.kind != Value::Kind::text) {
        return wrong_type(value, "text in quotes");
    }
    return std::vector<uint8_t>(value.text.begin(), value.text.end());
}

void store_secret(Table& table, const std::vector<uint8_t>& secret, bfd::Key& key) {
    const bool is_hex = table.has("hex_secret");
    const size_t most = bfd::max_secret_size(key.type);
    if (is_hex && table.has("secret")) {
        table.error("hex_secret", "cannot be given together with secret");
    } else if (secret.empty() || secret.size() > most) {
        table.error(is_hex ? "hex_secret" : "secret",
                    fmt::format("must have 1 to {} bytes with type \"{}\" (RFC 5880 section 4)",
                                most, name(key.type)));
    } else {
        key.size = static_cast<uint8_t>(secret.size());
        std::ranges::copy(secret, key.secret.begin());
    }
}

// Nothing if the key has no id.
std::optional<bfd::Key> read_key(Table& table) {
    static const Choice auth_type(bfd::all_auth_types);
    bfd::Key key;
    std::vector<uint8_t> secret;
    const bool has_id = table.required("id", key.id, Integer<uint8_t>{});
    table.required("type", key.type, auth_type);
    table.optional("secret", secret, text_bytes);
    table.optional("hex_secret", secret, hex_bytes);
    if (!table.has("hex_secret")) {
        table.require("secret");
    }
    table.finish();

    if (table.sound("type", "secret", "hex_secret")) {
        store_secret(table, secret, key);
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
bool add_key(Table& table, bfd::KeyChain& chain) {
    const auto key = read_key(table);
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
    table.tables("keys", bfd::KeyChain::capacity,
                 [&](Table& key) { has_all_ids = add_key(key, chain.keys) && has_all_ids; });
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
