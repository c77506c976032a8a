// SPDX-License-Identifier: BSD-3-Clause
// Where the daemon and the shell meet.
#pragma once

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <tl/expected.hpp>

namespace pwoam::api {

// For a user who has no runtime folder.
inline std::string fallback_socket_folder() {
    return "/tmp/pwoam-" + std::to_string(geteuid());
}

inline std::string default_socket_path() {
    if (const char* path = std::getenv("PWOAM_SOCKET"); path != nullptr && *path != '\0') {
        return path;
    }
    if (geteuid() == 0) {
        return "/run/pwoam/pwoamd.sock";
    }
    const char* runtime = std::getenv("XDG_RUNTIME_DIR");
    const bool usable = runtime != nullptr && access(runtime, W_OK) == 0;
    return (usable ? runtime : fallback_socket_folder()) + "/pwoamd.sock";
}

// The address for bind() or connect(), or why `path` must not be used.
inline tl::expected<sockaddr_un, std::string> socket_address(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    constexpr size_t longest = sizeof address.sun_path - 1;
    if (path.empty() || path.size() > longest) {
        return tl::unexpected("a socket path must have 1 to " + std::to_string(longest) + " bytes");
    }
    // Anybody could have made a folder in /tmp first.
    const std::string folder = fallback_socket_folder();
    struct stat status{};
    if (path.starts_with(folder + '/') && lstat(folder.c_str(), &status) == 0 &&
        (!S_ISDIR(status.st_mode) || status.st_uid != geteuid() || (status.st_mode & 077) != 0)) {
        return tl::unexpected(folder + " is not a folder private to this user");
    }
    path.copy(address.sun_path, longest);
    return address;
}

}  // namespace pwoam::api
