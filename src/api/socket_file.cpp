// SPDX-License-Identifier: BSD-3-Clause
#include "api/socket_file.hpp"

#include <cerrno>
#include <cstring>

#include "api/socket_path.hpp"

namespace pwoam::api {
namespace {

tl::unexpected<std::string> refusal(const char* cause) {
    return tl::unexpected<std::string>(cause);
}

// The errno of an attempt to connect, or 0.
int try_connect(const sockaddr_un& address) {
    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0) {
        return errno;
    }
    const auto* name = reinterpret_cast<const sockaddr*>(&address);
    const int error = connect(probe, name, sizeof address) == 0 ? 0 : errno;
    close(probe);
    return error;
}

tl::expected<void, std::string> remove_if_stale(const sockaddr_un& address) {
    struct stat status{};
    if (lstat(address.sun_path, &status) != 0) {
        return {};
    }
    if (!S_ISSOCK(status.st_mode)) {
        return refusal("it exists and is not a socket");
    }
    const int error = try_connect(address);
    if (error == 0 || error == EAGAIN) {
        return refusal("it is in use by a running daemon; give this one its own --socket");
    }
    if (error != ECONNREFUSED) {
        return refusal(std::strerror(error));
    }
    if (unlink(address.sun_path) != 0) {
        return refusal(std::strerror(errno));
    }
    return {};
}

}  // namespace

tl::expected<void, std::string> SocketFile::listen(int socket, const std::string& path) {
    const size_t slash = path.rfind('/');
    if (path == default_socket_path() && slash != std::string::npos) {
        const std::string folder = path.substr(0, slash);
        if (mkdir(folder.c_str(), 0700) == 0) {
            created_folder_ = folder;
        }
    }
    const auto address = socket_address(path);
    if (!address) {
        return tl::unexpected(address.error());
    }
    if (auto removed = remove_if_stale(*address); !removed) {
        return removed;
    }
    // Linux gives the file the socket's own mode, so it is never open to others.
    struct stat status{};
    if (fchmod(socket, 0600) != 0 ||
        bind(socket, reinterpret_cast<const sockaddr*>(&*address), sizeof *address) != 0 ||
        ::listen(socket, SOMAXCONN) != 0 || lstat(path.c_str(), &status) != 0) {
        return refusal(std::strerror(errno));
    }
    path_ = path;
    inode_ = status.st_ino;
    return {};
}

SocketFile::~SocketFile() {
    // The name may have been removed and taken by another daemon since.
    struct stat status{};
    if (lstat(path_.c_str(), &status) == 0 && status.st_ino == inode_) {
        unlink(path_.c_str());
    }
    if (!created_folder_.empty()) {
        rmdir(created_folder_.c_str());
    }
}

}  // namespace pwoam::api
