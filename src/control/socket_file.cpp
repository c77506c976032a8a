// SPDX-License-Identifier: BSD-3-Clause
#include "control/socket_file.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <cstring>

namespace pwoam::control {
namespace {

tl::unexpected<std::string> refusal(const char* cause) {
    return tl::unexpected<std::string>(cause);
}

// Calls bind() or connect(), and sets errno as they do.
template <typename Call>
bool with_address(Call call, int socket, const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.size() >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    path.copy(address.sun_path, path.size());
    return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

tl::expected<void, std::string> remove_if_stale(const std::string& path) {
    struct stat status{};
    if (lstat(path.c_str(), &status) != 0) {
        return {};
    }
    if (!S_ISSOCK(status.st_mode)) {
        return refusal("it exists and is not a socket");
    }
    // A datagram cannot connect to a listener, so its owner never sees this probe.
    const auto probe = connect_to(path, SOCK_DGRAM);
    if (probe || probe.error() == EPROTOTYPE) {
        return refusal("it is in use by a running process");
    }
    if (probe.error() != ECONNREFUSED) {
        return refusal(std::strerror(probe.error()));
    }
    if (unlink(path.c_str()) != 0) {
        return refusal(std::strerror(errno));
    }
    return {};
}

}  // namespace

tl::expected<Descriptor, int> connect_to(const std::string& path, int socket_type) {
    Descriptor connection(socket(AF_UNIX, socket_type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!connection || !with_address(connect, connection.get(), path)) {
        return tl::unexpected(errno);
    }
    return connection;
}

tl::expected<void, std::string> SocketFile::listen(int socket, const std::string& path) {
    if (auto removed = remove_if_stale(path); !removed) {
        return removed;
    }
    // Linux gives the file the socket's own mode, so it is never open to others.
    struct stat status{};
    if (fchmod(socket, 0600) != 0 || !with_address(bind, socket, path) ||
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
}

}  // namespace pwoam::control
