// SPDX-License-Identifier: BSD-3-Clause
#include "control/paths.hpp"

#include <utility>

namespace pwoam::control {

Paths::Paths(asio::io_context& io, const Host& host, PeerSessions& peer_sessions)
    : host_(host), peer_sessions_(peer_sessions), timer_(io) {
    peer_sessions.on_change = [this] { look_soon(); };
}

void Paths::apply(const config::Config& config, const Ports& ports) {
    config_ = &config;
    ports_ = &ports;
    auto reported = std::exchange(tunnels_, {});
    findings_.clear();
    for (const config::Peer& peer : config.peers) {
        tunnels_[peer.name] = reported[peer.name];
        findings_.push_back(look_at(peer));
    }
}

void Paths::look_soon() {
    if (!timer_.running()) {
        timer_.after({}, [this] { look(); });
    }
}

std::optional<TunnelFaults> Paths::tunnel(std::string_view peer) const {
    const auto found = tunnels_.find(peer);
    return found == tunnels_.end() ? std::nullopt : std::optional(found->second);
}

void Paths::set_tunnel(std::string_view peer, TunnelFaults faults) {
    if (const auto found = tunnels_.find(peer); found != tunnels_.end()) {
        found->second = faults;
        look();
    }
}

defect::Findings Paths::look_at(const config::Peer& peer) const {
    const TunnelFaults tunnel = tunnels_.at(peer.name);
    defect::Findings findings = peer_sessions_.findings(peer.name);
    findings.add(defect::Finding::core_carrier, !(*ports_)[peer.port]->link_up());
    findings.add(defect::Finding::no_next_hop, !host_.next_hop(peer.name));
    findings.add(defect::Finding::tunnel_rx, tunnel.rx);
    findings.add(defect::Finding::tunnel_tx, tunnel.tx);
    return findings;
}

void Paths::look() {
    std::vector<bool> changed(findings_.size());
    for (size_t peer = 0; peer < findings_.size(); ++peer) {
        const defect::Findings now = look_at(config_->peers[peer]);
        changed[peer] = std::exchange(findings_[peer], now) != now;
    }
    on_change(changed);
}

}  // namespace pwoam::control
