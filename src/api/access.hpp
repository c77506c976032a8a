// SPDX-License-Identifier: BSD-3-Clause
// Who may do what on the control socket.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace pwoam::api {

enum class Access : uint8_t { none, read_only, full };

// By what the kernel noted of the client when it connected.
Access access_of(int socket, std::optional<uint32_t> read_group);

// A folder on the way to `socket_path` whose mode keeps the group out.
std::optional<std::string> folder_closed_to(uint32_t group, const std::string& socket_path);

}  // namespace pwoam::api
