// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/defect/defects.hpp"

#include "pwoam/signalling/binding.hpp"

namespace pwoam::defect {
namespace {

using enum Defect;
using enum Finding;

constexpr Findings out_of_service{local_admin_down, peer_admin_down, vccv_required};
constexpr Findings lost_round_trips{ping_refused, sbfd_lost, ping_lost};
constexpr Findings our_packets_lost{no_next_hop,  tunnel_tx,           ip_bfd_unheard,
                                    peer_lost_us, peer_never_heard_us, peer_signalled_down};

constexpr Findings remote_circuit_silent{cell_ais, peer_ac_receive, peer_reports_forward};
constexpr Findings remote_circuit_deaf{cell_rdi, peer_ac_transmit, peer_reports_reverse};

bool any_is_ours(Findings causes) {
    for (const Finding cause : causes) {
        if (meaning_of(cause).is_ours) {
            return true;
        }
    }
    return false;
}

}  // namespace

Assessment::Assessment(Findings findings)
    : decisive_(*(findings | Findings{unchecked}).begin()),
      out_of_service_(findings.has_any(out_of_service)) {
    // The peer stops its continuity cells on purpose then (IW 5.1.2).
    if (findings.has_any(remote_circuit_silent)) {
        findings = findings - Findings{cell_cc_lost};
    }
    const bool direction_is_known = findings.has_any(our_packets_lost);
    for (const Finding finding : findings) {
        const bool explained = direction_is_known && lost_round_trips.has(finding);
        const std::optional<Defect> defect = explained ? pw_reverse : meaning_of(finding).defect;
        // The silence of a PW that is out of service was announced.
        if (defect && (!out_of_service_ || *defect < pw_forward)) {
            causes_[static_cast<size_t>(*defect)].add(finding);
        }
    }
}

bool Assessment::holds(Defect defect) const {
    const Defect forward = defect >= pw_forward ? pw_forward : ac_forward;
    return !causes(defect).empty() && (defect == forward || causes(forward).empty());
}

Actions Assessment::actions(const Service& service, Findings unconfirmed) const {
    Actions actions;
    tell_peer(service, unconfirmed, actions);
    tell_circuit(service, actions);
    return actions;
}

// IW 5 and 6.1.4, with the code points of RFC 6310 section 6.1. Our own causes are told even if a
// state that the peer caused outranks them: what we send never depends on what we receive.
void Assessment::tell_peer(const Service& service, Findings unconfirmed, Actions& actions) const {
    namespace status = signalling::status;
    const bool cannot_receive = any_is_ours(causes(pw_forward) - unconfirmed);
    // IW 4.4.3.
    const bool cannot_send = any_is_ours(causes(pw_reverse) - lost_round_trips - unconfirmed) ||
                             causes(pw_forward).has(core_carrier);
    const bool by_cells = service.carries_cells &&
                          !(service.interface_by_status && causes(ac_forward).has(ac_carrier));
    actions.status =
        (holds(ac_forward) && !by_cells ? status::ac_receive_fault : 0) |
        (holds(ac_reverse) && !service.carries_cells ? status::ac_transmit_fault : 0) |
        (Findings{vccv_required, local_admin_down}.has(decisive_) ? status::not_forwarding : 0) |
        (cannot_receive ? status::psn_receive_fault : 0) |
        (cannot_send ? status::psn_transmit_fault : 0);
    // BFD tells of its own failure by its state, and must not come Up with a stale diagnostic.
    const bool only_bfd_failed =
        actions.status == status::psn_receive_fault &&
        !any_is_ours(causes(pw_forward) - Findings{never_heard, lost_peer});
    if ((actions.status & status::forward) != 0) {
        actions.diagnostic = bfd::Diagnostic::concatenated_path_down;
    } else if (actions.status != 0 && !only_bfd_failed) {
        actions.diagnostic = bfd::Diagnostic::reverse_concatenated_path_down;
    }
    // IW 5.1.2 and 6.1.5. RDI never causes AIS, so answering AIS with it holds nobody down.
    if (service.carries_cells) {
        actions.cells = {
            .ais = holds(ac_forward) && by_cells,
            .rdi = cannot_receive || causes(pw_forward).has(cell_ais) || holds(ac_reverse),
            .stop_cc = holds(ac_forward)};
    }
}

// IW 5.1.3 and 6; for Ethernet, RFC 7023 section 6.
void Assessment::tell_circuit(const Service& service, Actions& actions) const {
    const bool is_shut = causes(ac_forward).has(ac_admin_down);
    const bool nothing_arrives = holds(pw_forward) || out_of_service_ || is_shut;
    const bool nothing_leaves = holds(ac_forward) || holds(pw_reverse);
    const bool pw_is_down = nothing_arrives || holds(pw_reverse);
    if (service.circuit == ac::Kind::atm) {
        actions.circuit = {nothing_arrives, nothing_leaves, nothing_arrives};
    } else if (service.circuit == ac::Kind::frame_relay) {
        actions.dlci_inactive = pw_is_down;
    } else if (service.sends_ccm) {
        actions.interface_down = nothing_arrives && service.sends_interface_status;
        actions.circuit = {.rdi = nothing_leaves,
                           .stop_cc = nothing_arrives && !service.sends_interface_status};
    } else {
        actions.circuit.ais = nothing_arrives && service.has_mep;
    }
    // A circuit that has a fault of its own stays lit, or we could not see its repair. The far
    // customer's RDI outlasts that repair by seconds, so it is no reason to go dark.
    actions.link_down = service.forwards_link_loss && (is_shut || !holds(ac_forward)) &&
                        (nothing_arrives || !(causes(pw_reverse) - remote_circuit_deaf).empty());
}

}  // namespace pwoam::defect
