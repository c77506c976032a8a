// SPDX-License-Identifier: BSD-3-Clause
// Pieces of configuration text, and checks on what loading them gives.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "config/load.hpp"

namespace pwoam::config {

// Each builder ends inside its table, so that a test can append keys.
inline std::string node() {
    return "[node]\nrouter_id = '192.0.2.1'\n";
}

inline std::string port(std::string_view name = "core", std::string_view device = "loopback") {
    return fmt::format("[[port]]\nname = '{}'\ndevice = '{}'\n", name, device);
}

inline std::string peer(std::string_view name = "pe2", std::string_view address = "192.0.2.2") {
    return fmt::format("[[peer]]\nname = '{}'\naddress = '{}'\nport = 'core'\n", name, address);
}

inline std::string pw(std::string_view name = "acme", int64_t id = 1, int local = 100,
                      int remote = 200, std::string_view to = "pe2") {
    return fmt::format(
        "[[pw]]\nname = '{}'\npeer = '{}'\nid = {}\nlocal_label = {}\n"
        "remote_label = {}\n",
        name, to, id, local, remote);
}

// Nine lines.
inline std::string base() {
    return node() + port() + peer();
}

inline std::vector<std::string> messages(const Loaded& loaded) {
    std::vector<std::string> result;
    for (const Error& error : loaded ? std::vector<Error>{} : loaded.error()) {
        result.push_back(to_string(error));
    }
    return result;
}

inline Config load(const std::string& text, const std::string& file = "f") {
    const Loaded loaded = load_text(text, file);
    EXPECT_THAT(messages(loaded), testing::IsEmpty());
    return loaded.value();
}

// Each text gives exactly one error, which holds the words beside it.
inline void expect_refused(const std::vector<std::pair<std::string, std::string>>& cases) {
    for (const auto& [text, words] : cases) {
        EXPECT_THAT(messages(load_text(text, "f")), testing::ElementsAre(testing::HasSubstr(words)))
            << text;
    }
}

}  // namespace pwoam::config
