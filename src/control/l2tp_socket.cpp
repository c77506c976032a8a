// SPDX-License-Identifier: BSD-3-Clause
#include "control/l2tp_socket.hpp"

#include <fmt/format.h>
#include <linux/filter.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <sys/socket.h>

#include "pwoam/l2tp/message.hpp"
#include "pwoam/wire/ip.hpp"
#include "pwoam/wire/l2tp.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::control {
namespace {

constexpr int buffer_size = 8 << 20;
constexpr size_t max_datagram_size = 0x10000;
constexpr uint32_t udp_header_size = 8;

union SocketAddress {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6;
};

SocketAddress socket_address(const wire::IpAddress& address, uint16_t port) {
    SocketAddress result{.v6 = {}};
    if (address.is_v6) {
        result.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
        std::memcpy(&result.v6.sin6_addr, address.octets.data(), sizeof result.v6.sin6_addr);
    } else {
        result.v4 = {.sin_family = AF_INET, .sin_port = htons(port)};
        std::memcpy(&result.v4.sin_addr, address.octets.data(), sizeof result.v4.sin_addr);
    }
    return result;
}

bool set_option(int socket, int level, int option, int value) {
    return setsockopt(socket, level, option, &value, sizeof value) == 0;
}

// The kernel sees the data packets of a linux: port too. What the filter is shown starts at the UDP
// header, at the IPv4 header, or after the IPv6 header.
bool keep_only_control(int socket, const L2tpSocket::Endpoint& local) {
    const sock_filter skip_ipv4 BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0);
    const sock_filter skip_fixed BPF_STMT(BPF_LDX | BPF_IMM, local.over_udp ? udp_header_size : 0);
    const sock_filter has_t_bit BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, wire::l2tp::control_bit, 0, 1);
    const sock_filter is_session_0 BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 1);
    std::array<sock_filter, 5> program{{
        local.over_udp || local.address.is_v6 ? skip_fixed : skip_ipv4,
        BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),
        local.over_udp ? has_t_bit : is_session_0,
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    }};
    const sock_fprog filter{program.size(), program.data()};
    return setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0;
}

bool configure(int socket, const L2tpSocket::Endpoint& local) {
    // Only a privileged process may pass the system's limits.
    if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, buffer_size)) {
        set_option(socket, SOL_SOCKET, SO_RCVBUF, buffer_size);
    }
    if (!set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, buffer_size)) {
        set_option(socket, SOL_SOCKET, SO_SNDBUF, buffer_size);
    }
    const bool is_v6 = local.address.is_v6;
    const int level = is_v6 ? IPPROTO_IPV6 : IPPROTO_IP;
    const SocketAddress address =
        socket_address(local.address, local.over_udp ? wire::l2tp::udp_port : 0);
    return keep_only_control(socket, local) && set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
           set_option(socket, level, is_v6 ? IPV6_FREEBIND : IP_FREEBIND, 1) &&
           set_option(socket, level, is_v6 ? IPV6_TCLASS : IP_TOS, IPTOS_CLASS_CS6) &&
           bind(socket, &address.any, sizeof address) == 0;
}

}  // namespace

L2tpSocket::L2tpSocket(const Endpoint& local, Descriptor descriptor)
    : local_(local), descriptor_(std::move(descriptor)), buffer_(max_datagram_size) {}

tl::expected<L2tpSocket, std::string> L2tpSocket::open(const Endpoint& local) {
    Descriptor descriptor(
        socket(local.address.is_v6 ? AF_INET6 : AF_INET,
               (local.over_udp ? SOCK_DGRAM : SOCK_RAW) | SOCK_NONBLOCK | SOCK_CLOEXEC,
               local.over_udp ? wire::protocol::udp : wire::protocol::l2tp));
    if (!descriptor || !configure(descriptor.get(), local)) {
        const int error = errno;
        return tl::unexpected(fmt::format("cannot open the L2TPv3 control socket ({}) on {}: {}{}",
                                          local.over_udp ? "UDP port 1701" : "IP protocol 115",
                                          to_string(local.address), std::strerror(error),
                                          error == EPERM ? "; it needs root or CAP_NET_RAW" : ""));
    }
    return L2tpSocket(local, std::move(descriptor));
}

std::optional<L2tpSocket::Received> L2tpSocket::receive() {
    SocketAddress from{.v6 = {}};
    socklen_t from_size = sizeof from;
    const ssize_t size =
        recvfrom(descriptor(), buffer_.data(), buffer_.size(), 0, &from.any, &from_size);
    if (size < 0) {
        return std::nullopt;
    }
    const bool is_v6 = local_.address.is_v6;
    wire::Reader reader(wire::Bytes(buffer_).first(size));
    if (!local_.over_udp) {
        reader.skip(is_v6 ? 0 : (buffer_[0] & 0x0fU) * 4);
        reader.skip(l2tp::ip_prefix_size);
    }
    return Received{.source = wire::IpAddress::from(
                        is_v6 ? wire::Bytes(from.v6.sin6_addr.s6_addr)
                              : wire::Bytes(reinterpret_cast<const uint8_t*>(&from.v4.sin_addr),
                                            sizeof from.v4.sin_addr)),
                    .udp_port = local_.over_udp
                                    ? ntohs(is_v6 ? from.v6.sin6_port : from.v4.sin_port)
                                    : wire::l2tp::udp_port,
                    .message = reader.rest()};
}

void L2tpSocket::send(const wire::IpAddress& to, uint16_t udp_port, wire::Bytes message) const {
    wire::Writer datagram;
    datagram.zeros(local_.over_udp ? 0 : l2tp::ip_prefix_size);
    datagram.bytes(message);
    const SocketAddress address = socket_address(to, local_.over_udp ? udp_port : 0);
    sendto(descriptor(), datagram.view().data(), datagram.size(), 0, &address.any, sizeof address);
}

}  // namespace pwoam::control
