// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstddef>

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::control {

// An IP address and a port, as the socket calls take and give them.
struct SocketAddress {
    sockaddr_storage storage{};
    socklen_t size = sizeof storage;

    SocketAddress() = default;
    SocketAddress(const wire::IpAddress& address, uint16_t port) {
        const uint8_t* octets = address.octets.data();
        if (address.is_v6) {
            const sockaddr_in6 v6{.sin6_family = AF_INET6,
                                  .sin6_port = htons(port),
                                  .sin6_addr = wire::load_raw<in6_addr>(octets)};
            std::memcpy(&storage, &v6, size = sizeof v6);
        } else {
            const sockaddr_in v4{.sin_family = AF_INET,
                                 .sin_port = htons(port),
                                 .sin_addr = wire::load_raw<in_addr>(octets)};
            std::memcpy(&storage, &v4, size = sizeof v4);
        }
    }

    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }

    wire::IpAddress ip() const {
        return wire::IpAddress::from(storage.ss_family == AF_INET6
                                         ? bytes().subspan(offsetof(sockaddr_in6, sin6_addr), 16)
                                         : bytes().subspan(offsetof(sockaddr_in, sin_addr), 4));
    }
    uint16_t port() const {
        static_assert(offsetof(sockaddr_in, sin_port) == offsetof(sockaddr_in6, sin6_port));
        return wire::load16(&bytes()[offsetof(sockaddr_in, sin_port)]);
    }

private:
    wire::Bytes bytes() const {
        return {reinterpret_cast<const uint8_t*>(&storage), sizeof storage};
    }
};

// Only a privileged process may pass the system's limits; any other gets as much as they allow.
inline void enlarge_buffers(int socket, int size) {
    if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0) {
        setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    }
    if (setsockopt(socket, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof size) != 0) {
        setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    }
}

}  // namespace pwoam::control
