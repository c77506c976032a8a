// SPDX-License-Identifier: BSD-3-Clause
#include "control/peer_sessions.hpp"

#include <utility>

namespace pwoam::control {

PeerSessions::PeerSessions(asio::io_context& io, Profiles& profiles, Sessions& sessions,
                           Events& events)
    : profiles_(profiles), sessions_(sessions), events_(events), log_(io, "IP BFD session") {
    sessions.on_peer_report = [this](const Session& session) { session_reported(session); };
}

void PeerSessions::apply(const Planner& plan) {
    std::map<std::string, SessionSpec> wanted;
    for (const config::Peer& peer : plan.config.peers) {
        if (peer.runs_bfd()) {
            wanted[peer.name] = {.profile = profiles_.use(plan.ip_bfd_profile(peer)),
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
    for (const auto& [name, spec] : wanted) {
        Entry& entry = by_peer_[name];
        if (entry.session == nullptr) {
            entry.session = &sessions_.add(spec);
        } else {
            sessions_.update(*entry.session, spec);
        }
    }
}

void PeerSessions::session_reported(const Session& session) {
    const std::string& peer = session.spec.profile->peer;
    Entry& entry = by_peer_.at(peer);
    const bfd::Status& status = session.status;
    const bool up = status.state == bfd::State::up;
    const bool fell =
        std::exchange(entry.down_events_seen, status.down_events) != status.down_events;
    if (std::exchange(entry.up, up) != up || fell) {
        const std::string_view reason =
            fell && up ? "BFD fell and recovered" : describe(defect::diagnose(status));
        log_.note(peer, up, reason);
        events_.record(EventKind::bfd, peer, up ? "up" : "down", reason);
    }
    on_change();
}

defect::Findings PeerSessions::findings(const std::string& peer) const {
    const auto found = by_peer_.find(peer);
    return found == by_peer_.end() ? defect::Findings{}
                                   : defect::diagnose_path(found->second.session->status);
}

std::vector<PeerBfdView> PeerSessions::views() const {
    std::vector<PeerBfdView> views;
    for (const auto& [peer, entry] : by_peer_) {
        const engine::Transport transport = entry.session->spec.profile->profile.transport;
        views.push_back({peer, transport == engine::Transport::multihop, entry.session->view()});
    }
    return views;
}

}  // namespace pwoam::control
