// SPDX-License-Identifier: BSD-3-Clause
// Unix sockets and their names in the file system.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "control/descriptor.hpp"

namespace pwoam::control {

// A non-blocking connection, or the errno of the failure.
tl::expected<Descriptor, int> connect_to(const std::string& path, int socket_type);

class SocketFile {
public:
    SocketFile() = default;
    SocketFile(const SocketFile&) = delete;
    SocketFile& operator=(const SocketFile&) = delete;
    // Removes what listen() made.
    ~SocketFile();

    // Makes `socket` listen at `path`, for this user alone. Replaces a socket that nobody listens
    // on, and nothing else. The error is the cause in words.
    tl::expected<void, std::string> listen(int socket, const std::string& path);
    // Lets the members of `group` connect too, and no longer those of an earlier one.
    tl::expected<void, std::string> open_to(std::optional<gid_t> group) const;
    const std::string& path() const { return path_; }

private:
    std::string path_;
    ino_t inode_ = 0;
};

}  // namespace pwoam::control
