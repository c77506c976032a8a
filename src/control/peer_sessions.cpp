// SPDX-License-Identifier: BSD-3-Clause
#include "control/peer_sessions.hpp"

#include <linux/filter.h>
#include <netinet/in.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "control/plan.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

// A UDP socket that discards all that it gets. The kernel sees every frame of a linux: port too,
// and would otherwise answer each BFD packet with "port unreachable".
Descriptor open_sink(const std::string& interface, const wire::IpAddress& address, uint16_t port) {
    Descriptor sink(socket(address.is_v6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const int on = 1;
    sock_filter discard BPF_STMT(BPF_RET | BPF_K, 0);
    const sock_fprog filter{1, &discard};
    setsockopt(sink.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
    setsockopt(sink.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(sink.get(), SOL_SOCKET, SO_BINDTODEVICE, interface.data(), interface.size());
    setsockopt(sink.get(), IPPROTO_IP, IP_FREEBIND, &on, sizeof on);

    sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(port)};
    sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(port)};
    std::memcpy(&v4.sin_addr, address.octets.data(), sizeof v4.sin_addr);
    std::memcpy(&v6.sin6_addr, address.octets.data(), sizeof v6.sin6_addr);
    const int bound = address.is_v6 ? bind(sink.get(), reinterpret_cast<sockaddr*>(&v6), sizeof v6)
                                    : bind(sink.get(), reinterpret_cast<sockaddr*>(&v4), sizeof v4);
    if (bound != 0) {
        spdlog::warn(
            "cannot hold UDP port {} of {} on {}: {}; the kernel or another program may "
            "answer the peer's BFD packets",
            port, to_string(address), printable(interface), std::strerror(errno));
    }
    return sink;
}

}  // namespace

void PeerSessions::apply(const config::Config& config, const Ports& ports) {
    std::map<std::string, SessionSpec> wanted;
    for (const config::Peer& peer : config.peers) {
        if (peer.bfd) {
            wanted[peer.name] = {
                .profile = profiles_.use(peer.name, ip_bfd_profile(peer, path_to(peer, ports))),
                .timers = peer.bfd->timers};
        }
    }
    std::erase_if(by_peer_, [&](const auto& running) {
        const auto next = wanted.find(running.first);
        Session& session = *running.second.session;
        const bool goes = next == wanted.end() || !session.spec.can_become(next->second);
        if (goes) {
            sessions_.retire(session);
        }
        return goes;
    });
    quieten_kernel(config);
    for (const auto& [name, spec] : wanted) {
        Entry& entry = by_peer_[name];
        if (entry.session == nullptr) {
            entry.session = &sessions_.add(spec, [this, peer = name] { session_reported(peer); });
        } else {
            sessions_.update(*entry.session, spec);
        }
    }
}

void PeerSessions::quieten_kernel(const config::Config& config) {
    std::map<Endpoint, Descriptor> sinks;
    for (const config::Peer& peer : config.peers) {
        const config::Device& device = config.ports[peer.port].device;
        if (!peer.bfd || device.kind != config::Device::Kind::linux_interface) {
            continue;
        }
        const Endpoint endpoint{device.target, peer.local_address,
                                peer.bfd->multihop ? bfd::multihop_port : bfd::single_hop_port};
        if (sinks_.contains(endpoint)) {
            sinks.insert(sinks_.extract(endpoint));
        } else if (!sinks.contains(endpoint)) {
            sinks.emplace(endpoint, std::apply(open_sink, endpoint));
        }
    }
    sinks_ = std::move(sinks);
}

void PeerSessions::session_reported(const std::string& peer) {
    Entry& entry = by_peer_.at(peer);
    const bfd::Status& status = entry.session->bfd.status;
    const bool up = status.state == bfd::State::up;
    const bool fell =
        std::exchange(entry.down_events_seen, status.down_events) != status.down_events;
    if (std::exchange(entry.up, up) != up || fell) {
        log_.note(peer, up,
                  fell && up ? "BFD fell and recovered" : describe(defect::diagnose(status)));
    }
}

std::vector<PeerBfdView> PeerSessions::views() const {
    std::vector<PeerBfdView> views;
    for (const auto& [peer, entry] : by_peer_) {
        const engine::Transport transport = entry.session->spec.profile->profile.transport;
        views.push_back({peer, transport == engine::Transport::multihop, entry.session->bfd});
    }
    return views;
}

}  // namespace pwoam::control
