// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/defect/defects.hpp"

namespace pwoam::defect {

std::string_view name(Defect defect) {
    constexpr std::array names{"ac-forward", "ac-reverse", "pw-forward", "pw-reverse"};
    return names[static_cast<size_t>(defect)];
}

// RFC 5885 section 3.1. The end that still hears goes on to Init, so its own state does not tell
// the direction; what the peer says does.
Finding diagnose(const bfd::Status& status) {
    const bfd::Remote& remote = status.remote;
    if (status.state == bfd::State::up) {
        return Finding::working;
    }
    if (status.state == bfd::State::admin_down) {
        return Finding::local_admin_down;
    }
    // This outlasts the peer's last packet: the silence that follows was announced.
    if (remote.state == bfd::State::admin_down) {
        return Finding::peer_admin_down;
    }
    if (!remote.heard()) {
        return remote.ever_heard() ? Finding::lost_peer : Finding::never_heard;
    }
    // Some peers keep an old diagnostic while they are Up.
    if (remote.state != bfd::State::up &&
        remote.diagnostic == bfd::Diagnostic::detection_time_expired) {
        return Finding::peer_lost_us;
    }
    if (!remote.knows_us) {
        return Finding::peer_never_heard_us;
    }
    // Each end hears the other, and the handshake is under way: the first cause still stands.
    return status.diagnostic == bfd::Diagnostic::detection_time_expired
               ? Finding::lost_peer
               : Finding::peer_signalled_down;
}

bool implies(Finding finding, Defect defect) {
    switch (finding) {
        case Finding::never_heard:
        case Finding::lost_peer:
            return defect == Defect::pw_forward;
        case Finding::peer_lost_us:
        case Finding::peer_never_heard_us:
        case Finding::peer_signalled_down:
            return defect == Defect::pw_reverse;
        default:
            return false;
    }
}

std::string_view describe(Finding finding) {
    switch (finding) {
        case Finding::working:
            return "verified by BFD";
        case Finding::never_heard:
            return "receive direction down: no BFD packet has come from the peer";
        case Finding::lost_peer:
            return "receive direction down: the peer's BFD packets stopped arriving";
        case Finding::peer_lost_us:
            return "transmit direction down: the peer has lost our BFD packets";
        case Finding::peer_never_heard_us:
            return "transmit direction down: the peer does not hear our BFD packets";
        case Finding::peer_signalled_down:
            return "transmit direction down: the peer signalled BFD Down";
        case Finding::peer_admin_down:
            return "peer administratively down";
        case Finding::local_admin_down:
            return "administratively down";
    }
    return {};
}

}  // namespace pwoam::defect
