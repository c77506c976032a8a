// SPDX-License-Identifier: BSD-3-Clause
#include "control/socket_file.hpp"

#include <endian.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>

#include <array>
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

constexpr const char* acl_attribute = "system.posix_acl_access";

// A file's owner may name any group in its ACL, but can give the file only to one of its own.
bool grant_by_acl(const std::string& path, gid_t group) {
    const auto entry = [](uint16_t tag, uint16_t rights, uint32_t id = UINT32_MAX) {
        return posix_acl_xattr_entry{htole16(tag), htole16(rights), htole32(id)};
    };
    constexpr uint16_t use = ACL_READ | ACL_WRITE;
    const struct {
        posix_acl_xattr_header header;
        std::array<posix_acl_xattr_entry, 5> entries;
    } acl{{htole32(POSIX_ACL_XATTR_VERSION)},
          {entry(ACL_USER_OBJ, use), entry(ACL_GROUP_OBJ, 0), entry(ACL_GROUP, use, group),
           entry(ACL_MASK, use), entry(ACL_OTHER, 0)}};
    return setxattr(path.c_str(), acl_attribute, &acl, sizeof acl, 0) == 0;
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

tl::expected<void, std::string> SocketFile::open_to(std::optional<gid_t> group) const {
    // Through a descriptor, so that a link put in the socket's place leads nowhere.
    const Descriptor file(open(path_.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
    struct stat status{};
    if (!file || fstat(file.get(), &status) != 0 || status.st_ino != inode_ ||
        !S_ISSOCK(status.st_mode)) {
        return group ? refusal("the socket's file was removed or replaced")
                     : tl::expected<void, std::string>();
    }
    const std::string pinned = fmt::format("/proc/self/fd/{}", file.get());
    if (chmod(pinned.c_str(), 0600) != 0) {
        return tl::unexpected(
            fmt::format("cannot set the socket's mode: {}", std::strerror(errno)));
    }
    removexattr(pinned.c_str(), acl_attribute);
    if (!group ||
        (chown(pinned.c_str(), static_cast<uid_t>(-1), *group) == 0 &&
         chmod(pinned.c_str(), 0660) == 0) ||
        grant_by_acl(pinned, *group)) {
        return {};
    }
    return tl::unexpected(fmt::format(
        "the daemon is not in group {}, and cannot set an ACL on the socket ({}); start "
        "it as a member, as with systemd's SupplementaryGroups=",
        *group, std::strerror(errno)));
}

SocketFile::~SocketFile() {
    // The name may have been removed and taken by another daemon since.
    struct stat status{};
    if (lstat(path_.c_str(), &status) == 0 && status.st_ino == inode_) {
        unlink(path_.c_str());
    }
}

}  // namespace pwoam::control
