// SPDX-License-Identifier: BSD-3-Clause
// The parameters of the ping method.
#pragma once

#include "api/server.hpp"
#include "control/ping_request.hpp"

namespace pwoam::api {

// In the order of ping::Type.
inline constexpr std::array<std::string_view, 3> ping_type_names{"icmp", "lsp", "sbfd"};

// "name" and "progress" are allowed, and left to the caller.
tl::expected<control::PingRequest, Error> read_ping_request(const Json& params);

}  // namespace pwoam::api
