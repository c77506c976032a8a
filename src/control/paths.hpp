// SPDX-License-Identifier: BSD-3-Clause
// What holds for all the PWs of a peer: carrier, next hop, IP BFD, and a routing stack's reports.
#pragma once

#include "control/peer_sessions.hpp"

namespace pwoam::control {

class Paths {
public:
    Paths(asio::io_context& io, const Host& host, PeerSessions& peer_sessions);

    // The configuration and the ports last until the next call. Calls no on_change.
    void apply(const config::Config& config, const Ports& ports);
    // A port's link or a next hop has changed. May be called in the midst of a reload.
    void look_soon();

    defect::Findings findings(size_t peer) const { return findings_[peer]; }
    std::optional<TunnelFaults> tunnel(std::string_view peer) const;
    void set_tunnel(std::string_view peer, TunnelFaults faults);

    // By peer, whether its findings have changed.
    std::function<void(const std::vector<bool>&)> on_change;

private:
    defect::Findings look_at(const config::Peer& peer) const;
    void look();

    const Host& host_;
    const PeerSessions& peer_sessions_;
    const config::Config* config_ = nullptr;
    const Ports* ports_ = nullptr;
    std::map<std::string, TunnelFaults, std::less<>> tunnels_;
    std::vector<defect::Findings> findings_;
    Timer timer_;
};

}  // namespace pwoam::control
