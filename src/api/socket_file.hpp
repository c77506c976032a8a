// SPDX-License-Identifier: BSD-3-Clause
// A listening Unix socket's name in the file system.
#pragma once

#include <sys/types.h>

#include <string>
#include <tl/expected.hpp>

namespace pwoam::api {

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

private:
    std::string path_;
    std::string created_folder_;
    ino_t inode_ = 0;
};

}  // namespace pwoam::api
