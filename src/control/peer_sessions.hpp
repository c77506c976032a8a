// SPDX-License-Identifier: BSD-3-Clause
// Plain IP BFD to the peers that ask for it.
#pragma once

#include "control/change_log.hpp"
#include "control/ports.hpp"
#include "control/sessions.hpp"

namespace pwoam::control {

class PeerSessions {
public:
    PeerSessions(asio::io_context& io, Profiles& profiles, Sessions& sessions)
        : profiles_(profiles), sessions_(sessions), log_(io, "IP BFD session") {}

    void apply(const config::Config& config, const Ports& ports);

    std::vector<PeerBfdView> views() const;

private:
    struct Entry {
        Session* session = nullptr;
        bool up = false;
        uint32_t down_events_seen = 0;
    };
    // An interface, a local address and a UDP port.
    using Endpoint = std::tuple<std::string, wire::IpAddress, uint16_t>;

    void session_reported(const std::string& peer);
    void quieten_kernel(const config::Config& config);

    Profiles& profiles_;
    Sessions& sessions_;
    ChangeLog log_;
    std::map<std::string, Entry> by_peer_;
    std::map<Endpoint, Descriptor> sinks_;
};

}  // namespace pwoam::control
