// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/defect/findings.hpp"

#include <algorithm>

#include "pwoam/signalling/binding.hpp"

namespace pwoam::defect {
namespace {

using enum Defect;
constexpr std::optional<Defect> no_defect;
constexpr Location local = Location::local_circuit;
constexpr Location towards = Location::core_towards_us;
constexpr Location away = Location::core_away_from_us;
constexpr Location remote = Location::remote_circuit;
constexpr bool ours = true;
constexpr bool not_ours = false;

constexpr std::array<Meaning, finding_count> meanings{{
    {Finding::local_admin_down, "admin-down", no_defect, Location::none, not_ours, Scope::pw,
     "administratively down"},
    {Finding::peer_admin_down, "peer-admin-down", no_defect, Location::none, not_ours, Scope::pw,
     "peer administratively down"},
    {Finding::vccv_required, "vccv-required", no_defect, Location::signalling, not_ours, Scope::pw,
     "VCCV is required"},
    {Finding::core_carrier, "core-carrier", pw_forward, towards, ours, Scope::core_port,
     "receive direction down: no carrier on the core port"},
    {Finding::tunnel_rx, "tunnel-rx", pw_forward, towards, ours, Scope::peer,
     "receive direction down: the tunnel from the peer was reported down"},
    {Finding::local_stall, "local-stall", no_defect, away, not_ours, Scope::pw,
     "BFD timed out because this daemon stalled"},
    {Finding::ip_bfd_lost, "ip-bfd-lost", pw_forward, towards, ours, Scope::peer,
     "receive direction down: the peer's IP BFD packets stopped arriving"},
    {Finding::session_lost, "session-lost", pw_forward, towards, not_ours, Scope::peer,
     "no signalling session with the peer"},
    {Finding::ac_admin_down, "ac-admin-down", ac_forward, local, ours, Scope::pw,
     "the circuit is administratively down"},
    {Finding::ac_carrier, "ac-carrier", ac_forward, local, ours, Scope::circuit_port,
     "no carrier on the circuit"},
    {Finding::lmi_down, "lmi-down", ac_forward, local, ours, Scope::circuit_port,
     "the circuit's link fails LMI link integrity"},
    {Finding::injected_forward, "injected-forward", ac_forward, local, ours, Scope::pw,
     "a forward fault is injected on the circuit"},
    {Finding::dlci_inactive, "dlci-inactive", ac_forward, local, ours, Scope::pw,
     "the Frame Relay network reports the DLCI inactive"},
    {Finding::dlci_deleted, "dlci-deleted", ac_forward, local, ours, Scope::pw,
     "the Frame Relay network does not list the DLCI"},
    {Finding::atm_ais, "atm-ais", ac_forward, local, ours, Scope::pw,
     "ATM AIS arrives from the circuit"},
    {Finding::atm_cc_lost, "atm-cc-lost", ac_forward, local, ours, Scope::pw,
     "no user or continuity cell arrives from the circuit"},
    {Finding::atm_loopback_lost, "atm-loopback-lost", ac_forward, local, ours, Scope::pw,
     "the circuit does not return our loopback cells"},
    {Finding::cfm_ais, "cfm-ais", ac_forward, local, ours, Scope::pw,
     "Ethernet AIS arrives from the circuit"},
    {Finding::cfm_mismatch, "cfm-mismatch", ac_forward, local, ours, Scope::pw,
     "the circuit's CCMs do not match our MEP"},
    {Finding::cfm_ccm_lost, "cfm-ccm-lost", ac_forward, local, ours, Scope::pw,
     "no CCM arrives from the circuit"},
    {Finding::cfm_interface_down, "cfm-interface-down", ac_forward, local, ours, Scope::pw,
     "the circuit's CCMs report its interface down"},
    {Finding::withdrawn, "withdrawn", pw_forward, remote, not_ours, Scope::pw,
     "the peer took the PW down"},
    {Finding::not_signalled, "not-signalled", pw_forward, Location::signalling, not_ours, Scope::pw,
     "not signalled"},
    {Finding::no_next_hop, "no-next-hop", pw_reverse, away, ours, Scope::peer, "no next hop"},
    {Finding::never_heard, "bfd-never-heard", pw_forward, towards, ours, Scope::pw,
     "receive direction down: no BFD packet has come from the peer"},
    {Finding::lost_peer, "bfd-lost", pw_forward, towards, ours, Scope::pw,
     "receive direction down: the peer's BFD packets stopped arriving"},
    {Finding::peer_psn_transmit, "peer-psn-transmit", pw_forward, towards, not_ours, Scope::pw,
     "the peer cannot send into the core"},
    {Finding::peer_ac_receive, "peer-ac-receive", pw_forward, remote, not_ours, Scope::pw,
     "the peer receives nothing from its circuit"},
    {Finding::peer_not_forwarding, "peer-not-forwarding", pw_forward, remote, not_ours, Scope::pw,
     "the peer does not forward"},
    {Finding::peer_reports_forward, "peer-bfd-forward", pw_forward, remote, not_ours, Scope::pw,
     "the peer reports a fault in the direction towards us"},
    {Finding::cell_ais, "cell-ais", pw_forward, remote, not_ours, Scope::pw,
     "ATM AIS arrives through the PW"},
    {Finding::cell_cc_lost, "cell-cc-lost", pw_forward, towards, ours, Scope::pw,
     "no user or continuity cell arrives through the PW"},
    {Finding::tunnel_tx, "tunnel-tx", pw_reverse, away, ours, Scope::peer,
     "transmit direction down: the tunnel to the peer was reported down"},
    {Finding::ip_bfd_unheard, "ip-bfd-unheard", pw_reverse, away, not_ours, Scope::peer,
     "transmit direction down: the peer has lost our IP BFD packets"},
    {Finding::peer_lost_us, "peer-bfd-lost", pw_reverse, away, not_ours, Scope::pw,
     "transmit direction down: the peer has lost our BFD packets"},
    {Finding::peer_never_heard_us, "peer-bfd-never-heard", pw_reverse, away, not_ours, Scope::pw,
     "transmit direction down: the peer does not hear our BFD packets"},
    {Finding::peer_signalled_down, "peer-bfd-down", pw_reverse, away, not_ours, Scope::pw,
     "transmit direction down: the peer signalled BFD Down"},
    {Finding::ping_refused, "ping-refused", pw_forward, towards, ours, Scope::pw,
     "the peer answers LSP ping with an error: is the PW cross-wired?"},
    {Finding::sbfd_lost, "sbfd-lost", pw_forward, towards, ours, Scope::pw,
     "no reply to S-BFD: one direction or both are down"},
    {Finding::ping_lost, "ping-lost", pw_forward, towards, ours, Scope::pw,
     "no reply to periodic ping: one direction or both are down"},
    {Finding::peer_psn_receive, "peer-psn-receive", pw_reverse, away, not_ours, Scope::pw,
     "the peer receives nothing from the core"},
    {Finding::injected_reverse, "injected-reverse", ac_reverse, local, ours, Scope::pw,
     "a reverse fault is injected on the circuit"},
    {Finding::atm_rdi, "atm-rdi", ac_reverse, local, ours, Scope::pw,
     "ATM RDI arrives from the circuit"},
    {Finding::cfm_rdi, "cfm-rdi", ac_reverse, local, ours, Scope::pw,
     "the circuit's CCMs carry RDI"},
    {Finding::peer_ac_transmit, "peer-ac-transmit", pw_reverse, remote, not_ours, Scope::pw,
     "the peer cannot send on its circuit"},
    {Finding::peer_reports_reverse, "peer-bfd-reverse", pw_reverse, remote, not_ours, Scope::pw,
     "the peer reports a fault in the direction away from us"},
    {Finding::cell_rdi, "cell-rdi", pw_reverse, remote, not_ours, Scope::pw,
     "ATM RDI arrives through the PW"},
    {Finding::working, "bfd-up", no_defect, Location::none, not_ours, Scope::pw, "verified by BFD"},
    {Finding::sbfd_working, "sbfd-up", no_defect, Location::none, not_ours, Scope::pw,
     "verified by S-BFD"},
    {Finding::ping_working, "ping-up", no_defect, Location::none, not_ours, Scope::pw,
     "verified by periodic ping"},
    {Finding::peer_bfd_disabled, "peer-bfd-disabled", no_defect, Location::none, not_ours,
     Scope::pw, "not verified: the peer's BFD is administratively down"},
    {Finding::sbfd_out_of_service, "sbfd-out-of-service", no_defect, Location::none, not_ours,
     Scope::pw, "not verified: the peer's S-BFD reflector is out of service"},
    {Finding::ping_pending, "ping-pending", no_defect, Location::none, not_ours, Scope::pw,
     "not verified: waiting for the first ping reply"},
    {Finding::unchecked, "unchecked", no_defect, Location::none, not_ours, Scope::pw,
     "not verified: no continuous check runs on this PW"},
}};
static_assert(std::ranges::adjacent_find(meanings, std::greater_equal(), &Meaning::finding) ==
              meanings.end());

}  // namespace

const Meaning& meaning_of(Finding finding) {
    return meanings[static_cast<size_t>(finding)];
}

std::string_view name(Defect defect) {
    constexpr std::array names{"ac-forward", "ac-reverse", "pw-forward", "pw-reverse"};
    return names[static_cast<size_t>(defect)];
}

std::string_view name(Location location) {
    constexpr std::array names{
        "",          "local circuit", "core towards us", "core away from us", "remote circuit",
        "signalling"};
    return names[static_cast<size_t>(location)];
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

// RFC 5882 sections 3.2 and 4.1: neither AdminDown nor a session that never came Up is a failure.
Findings diagnose_path(const bfd::Status& status) {
    const Finding finding = diagnose(status);
    Findings findings;
    findings.add(Finding::ip_bfd_lost, implies(finding, pw_forward));
    findings.add(Finding::ip_bfd_unheard, implies(finding, pw_reverse));
    return status.failures != 0 ? findings : Findings{};
}

// RFC 6310 section 6.1.1.
Findings diagnose_status(uint32_t bits) {
    namespace status = signalling::status;
    Findings findings;
    findings.add(Finding::peer_not_forwarding, (bits & status::not_forwarding) != 0);
    findings.add(Finding::peer_ac_receive, (bits & status::ac_receive_fault) != 0);
    findings.add(Finding::peer_ac_transmit, (bits & status::ac_transmit_fault) != 0);
    findings.add(Finding::peer_psn_receive, (bits & status::psn_receive_fault) != 0);
    findings.add(Finding::peer_psn_transmit, (bits & status::psn_transmit_fault) != 0);
    return findings;
}

}  // namespace pwoam::defect
