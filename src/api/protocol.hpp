// SPDX-License-Identifier: BSD-3-Clause
// What the daemon and its clients agree on.
#pragma once

#include <chrono>
#include <nlohmann/json_fwd.hpp>
#include <string_view>

namespace pwoam::api {

// Keeps members in the order written, which people read more easily.
using Json = nlohmann::ordered_json;

// Raised only by a change that could break a client. New methods and members leave it alone.
inline constexpr int api_version = 1;

// The longest interval, and the longest timeout, of a ping.
inline constexpr std::chrono::seconds max_ping_wait{60};

// How the message ends when `config.save` finds that the file has changed.
inline constexpr std::string_view since_it_was_read = "since pwoamd read it";

enum class ErrorCode {
    // JSON-RPC 2.0 section 5.1.
    parse_error = -32700,
    invalid_request = -32600,
    method_not_found = -32601,
    invalid_params = -32602,
    internal_error = -32603,
    // Ours.
    failed = 1,
    bad_configuration = 2,
    not_found = 3,
    too_many_clients = 4,
    file_edited = 5,
    not_permitted = 6,
};

}  // namespace pwoam::api
