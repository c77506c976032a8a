// SPDX-License-Identifier: BSD-3-Clause
// Plain IP BFD to the peers that ask for it.
#pragma once

#include "control/change_log.hpp"
#include "control/events.hpp"
#include "control/plan.hpp"

namespace pwoam::control {

class PeerSessions {
public:
    PeerSessions(asio::io_context& io, Profiles& profiles, Sessions& sessions, Events& events);

    void apply(const Planner& plan);

    std::vector<PeerBfdView> views() const;
    // For the peer's PWs.
    defect::Findings findings(const std::string& peer) const;
    std::function<void()> on_change;

private:
    struct Entry {
        Session* session = nullptr;
        bool up = false;
        uint32_t down_events_seen = 0;
    };

    void session_reported(const Session& session);

    Profiles& profiles_;
    Sessions& sessions_;
    Events& events_;
    ChangeLog log_;
    std::map<std::string, Entry> by_peer_;
};

}  // namespace pwoam::control
