// SPDX-License-Identifier: BSD-3-Clause
#include "control/kernel_sinks.hpp"

#include <linux/filter.h>
#include <netinet/in.h>
#include <spdlog/spdlog.h>

#include <set>

#include "control/socket_address.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using Endpoint = KernelSinks::Endpoint;

Descriptor open_sink(const Endpoint& at) {
    const int type = at.protocol == wire::protocol::udp ? SOCK_DGRAM : SOCK_RAW;
    Descriptor sink(
        socket(at.address.is_v6 ? AF_INET6 : AF_INET, type | SOCK_CLOEXEC, at.protocol));
    const int on = 1;
    sock_filter discard BPF_STMT(BPF_RET | BPF_K, 0);
    const sock_fprog filter{1, &discard};
    setsockopt(sink.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
    setsockopt(sink.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(sink.get(), SOL_SOCKET, SO_BINDTODEVICE, at.interface.data(), at.interface.size());
    setsockopt(sink.get(), IPPROTO_IP, IP_FREEBIND, &on, sizeof on);

    const SocketAddress address(at.address, at.udp_port);
    if (bind(sink.get(), address.get(), address.size) != 0) {
        spdlog::warn(
            "cannot hold protocol {}, port {} of {} on {}: {}; the kernel or another program may "
            "answer the peer's packets",
            at.protocol, at.udp_port, to_string(at.address), printable(at.interface),
            std::strerror(errno));
    }
    return sink;
}

std::set<Endpoint> endpoints_of(const config::Config& config) {
    namespace protocol = wire::protocol;
    // By vccv::Psn.
    constexpr std::array<std::pair<uint8_t, uint16_t>, vccv::all_psn.size()> tunnels{{
        {},
        {protocol::mpls, 0},
        {protocol::gre, 0},
        {protocol::udp, wire::mpls_udp_port},
        {protocol::l2tp, 0},
        {protocol::udp, wire::l2tp::udp_port},
    }};
    std::set<Endpoint> endpoints;
    for (const config::Peer& peer : config.peers) {
        const config::Device& device = config.ports[peer.port].device;
        if (device.kind != config::Device::Kind::linux_interface) {
            continue;
        }
        if (peer.bfd) {
            endpoints.insert({device.target, peer.local_address, protocol::udp,
                              peer.bfd->multihop ? bfd::multihop_port : bfd::single_hop_port});
        }
        // The sockets of an L2TPv3 control connection take all data to their address too, and a
        // sink there would take their messages.
        const auto has_socket_here = [&](const config::Peer& other) {
            return other.l2tp && other.psn == peer.psn && other.local_address == peer.local_address;
        };
        if (peer.psn != vccv::Psn::mpls &&
            (!is_l2tp(peer.psn) || std::ranges::none_of(config.peers, has_socket_here))) {
            const auto [number, port] = tunnels[static_cast<size_t>(peer.psn)];
            endpoints.insert({device.target, peer.local_address, number, port});
        }
        if (!is_l2tp(peer.psn)) {
            const auto& inner = peer.inner_addresses;
            endpoints.insert({device.target, inner ? inner->local : peer.local_address,
                              protocol::udp, wire::lsp_ping_port});
        }
    }
    return endpoints;
}

}  // namespace

void KernelSinks::apply(const config::Config& config) {
    const std::set<Endpoint> wanted = endpoints_of(config);
    std::erase_if(sinks_, [&](const auto& sink) { return !wanted.contains(sink.first); });
    for (const Endpoint& endpoint : wanted) {
        if (!sinks_.contains(endpoint)) {
            sinks_.emplace(endpoint, open_sink(endpoint));
        }
    }
}

}  // namespace pwoam::control
