// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/defect/defects.hpp"

#include "pwoam/signalling/binding.hpp"

namespace pwoam::defect {

std::string_view name(Defect defect) {
    constexpr std::array names{"ac-forward", "ac-reverse", "pw-forward", "pw-reverse"};
    return names[static_cast<size_t>(defect)];
}

// RFC 5885 section 3.1. The end that still hears goes on to Init, so its own state does not tell
// the direction; what the peer says does.
Finding diagnose(const bfd::Status& status, bool carries_status) {
    const bfd::Remote& remote = status.remote;
    if (status.state == bfd::State::up) {
        // RFC 6310 section 6.1.3.
        const auto reports = [&](auto code) { return carries_status && remote.diagnostic == code; };
        return reports(bfd::Diagnostic::concatenated_path_down) ? Finding::peer_reports_forward
               : reports(bfd::Diagnostic::reverse_concatenated_path_down)
                   ? Finding::peer_reports_reverse
                   : Finding::working;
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

// RFC 7880 section 7.3.3: a reply of AdminDown is no loss of reachability.
Finding diagnose_seamless(const bfd::Status& status) {
    if (status.state == bfd::State::up) {
        return Finding::sbfd_working;
    }
    return status.remote.heard() && status.remote.state == bfd::State::admin_down
               ? Finding::sbfd_out_of_service
               : Finding::sbfd_lost;
}

std::optional<Finding> diagnose_status(uint32_t bits) {
    if ((bits & signalling::status::forward) != 0) {
        return Finding::status_forward;
    }
    return (bits & signalling::status::reverse) != 0 ? std::optional(Finding::status_reverse)
                                                     : std::nullopt;
}

// BFD comes first, because it knows the direction. A lost round trip could be either, and counts
// as forward only where BFD does not explain it.
Finding Findings::decisive() const {
    // Forward outranks reverse (RFC 6310 section 4).
    if (!obstacle && peer_status == Finding::status_forward &&
        !(bfd && implies(*bfd, Defect::pw_forward))) {
        return *peer_status;
    }
    const auto is_down = [](Finding finding) { return !is_up(finding); };
    for (bool (*decides)(Finding) : {+is_down, verifies, is_up}) {
        for (const auto& finding : {obstacle, bfd, sbfd, ping, peer_status}) {
            if (finding && decides(*finding)) {
                return *finding;
            }
        }
    }
    return Finding::unchecked;
}

bool verifies(Finding finding) {
    return finding == Finding::working || finding == Finding::sbfd_working ||
           finding == Finding::ping_working;
}

bool session_is_up(Finding finding) {
    return verifies(finding) || finding == Finding::peer_reports_forward ||
           finding == Finding::peer_reports_reverse;
}

bool is_up(Finding finding) {
    return verifies(finding) || finding == Finding::sbfd_out_of_service ||
           finding == Finding::ping_pending || finding == Finding::peer_bfd_disabled ||
           finding == Finding::unchecked;
}

bool implies(Finding finding, Defect defect) {
    switch (finding) {
        case Finding::never_heard:
        case Finding::lost_peer:
        case Finding::peer_reports_forward:
        case Finding::sbfd_lost:
        case Finding::ping_lost:
        case Finding::ping_refused:
        case Finding::not_signalled:
        case Finding::status_forward:
            return defect == Defect::pw_forward;
        case Finding::peer_lost_us:
        case Finding::peer_never_heard_us:
        case Finding::peer_signalled_down:
        case Finding::peer_reports_reverse:
        case Finding::no_next_hop:
        case Finding::status_reverse:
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
        case Finding::peer_reports_forward:
            return "the peer reports a fault in the direction towards us";
        case Finding::peer_reports_reverse:
            return "the peer reports a fault in the direction away from us";
        case Finding::sbfd_working:
            return "verified by S-BFD";
        case Finding::sbfd_lost:
            return "no reply to S-BFD: one direction or both are down";
        case Finding::sbfd_out_of_service:
            return "not verified: the peer's S-BFD reflector is out of service";
        case Finding::ping_working:
            return "verified by periodic ping";
        case Finding::ping_pending:
            return "not verified: waiting for the first ping reply";
        case Finding::ping_lost:
            return "no reply to periodic ping: one direction or both are down";
        case Finding::ping_refused:
            return "the peer answers LSP ping with an error: is the PW cross-wired?";
        case Finding::not_signalled:
            return "not signalled";
        case Finding::no_next_hop:
            return "no next hop";
        case Finding::vccv_required:
            return "VCCV is required";
        case Finding::peer_bfd_disabled:
            return "not verified: the peer's BFD is administratively down";
        case Finding::status_forward:
        case Finding::status_reverse:
            return "the peer signals a fault";
        case Finding::unchecked:
            return "not verified: no continuous check runs on this PW";
    }
    return {};
}

}  // namespace pwoam::defect
