// SPDX-License-Identifier: BSD-3-Clause
#include "control/l2tp_socket.hpp"

#include <fmt/format.h>
#include <linux/filter.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <sys/socket.h>

#include "control/socket_address.hpp"
#include "pwoam/l2tp/message.hpp"
#include "pwoam/wire/ip.hpp"
#include "pwoam/wire/l2tp.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::control {
namespace {

constexpr int buffer_size = 8 << 20;
constexpr size_t max_datagram_size = 0x10000;
constexpr uint32_t udp_header_size = 8;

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
    enlarge_buffers(socket, buffer_size);
    const bool is_v6 = local.address.is_v6;
    const int level = is_v6 ? IPPROTO_IPV6 : IPPROTO_IP;
    const SocketAddress address(local.address, local.over_udp ? wire::l2tp::udp_port : 0);
    return keep_only_control(socket, local) && set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
           set_option(socket, level, is_v6 ? IPV6_FREEBIND : IP_FREEBIND, 1) &&
           set_option(socket, level, is_v6 ? IPV6_TCLASS : IP_TOS, IPTOS_CLASS_CS6) &&
           bind(socket, address.get(), address.size) == 0;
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
    SocketAddress from;
    const ssize_t size =
        recvfrom(descriptor(), buffer_.data(), buffer_.size(), 0, from.get(), &from.size);
    if (size < 0) {
        return std::nullopt;
    }
    const bool is_v6 = local_.address.is_v6;
    wire::Reader reader(wire::Bytes(buffer_).first(size));
    if (!local_.over_udp) {
        reader.skip(is_v6 ? 0 : (buffer_[0] & 0x0fU) * 4);
        reader.skip(l2tp::ip_prefix_size);
    }
    return Received{.source = from.ip(),
                    .udp_port = local_.over_udp ? from.port() : wire::l2tp::udp_port,
                    .message = reader.rest()};
}

void L2tpSocket::send(const wire::IpAddress& to, uint16_t udp_port, wire::Bytes message) const {
    wire::Writer datagram;
    datagram.zeros(local_.over_udp ? 0 : l2tp::ip_prefix_size);
    datagram.bytes(message);
    const SocketAddress address(to, local_.over_udp ? udp_port : 0);
    sendto(descriptor(), datagram.view().data(), datagram.size(), 0, address.get(), address.size);
}

}  // namespace pwoam::control
