// SPDX-License-Identifier: BSD-3-Clause
// Everything that can be known about a PW and its circuit, and what each piece of it means.
#pragma once

#include <array>
#include <bit>
#include <initializer_list>
#include <optional>

#include "pwoam/bfd/session.hpp"

namespace pwoam::defect {

// Section numbers marked IW are of draft-aissaoui-l2vpn-vpws-iw-oam-03. These are IW 4.2.
enum class Defect : uint8_t { ac_forward, ac_reverse, pw_forward, pw_reverse };
inline constexpr std::array all_defects{Defect::ac_forward, Defect::ac_reverse, Defect::pw_forward,
                                        Defect::pw_reverse};
std::string_view name(Defect defect);

enum class Location : uint8_t {
    none,
    local_circuit,
    core_towards_us,
    core_away_from_us,
    remote_circuit,
    signalling,
};
std::string_view name(Location location);  // "core towards us"

// In the order in which they explain a PW's state: a cause comes before what follows from it.
enum class Finding : uint8_t {
    // The PW is out of service, which is no defect.
    local_admin_down,
    peer_admin_down,
    vccv_required,
    // These hit many PWs at once.
    core_carrier,
    tunnel_rx,
    local_stall,  // no defect of its own: it explains those that come with it
    ip_bfd_lost,
    session_lost,
    ac_admin_down,  // but for this one, which outranks the circuit's faults
    ac_carrier,
    lmi_down,
    // Forward defects of one PW.
    injected_forward,
    dlci_inactive,
    dlci_deleted,
    atm_ais,
    atm_cc_lost,
    atm_loopback_lost,
    cfm_ais,
    cfm_mismatch,
    cfm_ccm_lost,
    cfm_interface_down,
    withdrawn,
    not_signalled,
    no_next_hop,  // a reverse defect, of which the next one may follow
    never_heard,
    lost_peer,
    peer_psn_transmit,
    peer_ac_receive,
    peer_not_forwarding,
    peer_reports_forward,
    cell_ais,
    cell_cc_lost,
    // Reverse defects.
    tunnel_tx,
    ip_bfd_unheard,
    peer_lost_us,
    peer_never_heard_us,
    peer_signalled_down,
    // A lost round trip is a forward defect, unless one of the five above explains it.
    ping_refused,
    sbfd_lost,
    ping_lost,
    peer_psn_receive,
    injected_reverse,
    atm_rdi,
    cfm_rdi,
    peer_ac_transmit,
    peer_reports_reverse,
    cell_rdi,
    // The PW is up.
    working,
    sbfd_working,
    ping_working,
    peer_bfd_disabled,
    sbfd_out_of_service,
    ping_pending,
    unchecked,
};
inline constexpr size_t finding_count = static_cast<size_t>(Finding::unchecked) + 1;

// A set of them.
class Findings {
public:
    struct Iterator {
        constexpr Finding operator*() const { return static_cast<Finding>(std::countr_zero(bits)); }
        constexpr void operator++() { bits &= bits - 1; }
        bool operator==(const Iterator&) const = default;

        uint64_t bits;
    };

    constexpr Findings() = default;
    constexpr Findings(std::initializer_list<Finding> findings) {
        for (const Finding finding : findings) {
            add(finding);
        }
    }

    constexpr void add(Finding finding, bool holds = true) {
        bits_ |= uint64_t{holds} << static_cast<unsigned>(finding);
    }
    constexpr bool has(Finding finding) const { return has_any({finding}); }
    constexpr bool has_any(Findings others) const { return (bits_ & others.bits_) != 0; }
    constexpr bool empty() const { return bits_ == 0; }
    constexpr Findings operator|(Findings others) const { return of(bits_ | others.bits_); }
    constexpr Findings operator&(Findings others) const { return of(bits_ & others.bits_); }
    constexpr Findings operator-(Findings others) const { return of(bits_ & ~others.bits_); }
    constexpr Findings& operator|=(Findings others) { return *this = *this | others; }
    bool operator==(const Findings&) const = default;

    constexpr Iterator begin() const { return {bits_}; }
    static constexpr Iterator end() { return {0}; }

private:
    static_assert(finding_count <= 64);
    static constexpr Findings of(uint64_t bits) {
        Findings findings;
        findings.bits_ = bits;
        return findings;
    }

    uint64_t bits_ = 0;
};

// What the operator is shown as the subject of one alarm, however many PWs it hits.
enum class Scope : uint8_t { pw, core_port, peer, circuit_port };

struct Meaning {
    Finding finding;
    std::string_view name;  // "ac-carrier"
    std::optional<Defect> defect;
    Location location;
    // We found it ourselves, so the peer must be told (IW 6.1.4). What the peer told us, or can
    // see as well as we can, is never told back.
    bool is_ours;
    Scope scope;
    std::string_view words;
};
const Meaning& meaning_of(Finding finding);

inline std::string_view describe(Finding finding) {
    return meaning_of(finding).words;
}
inline bool implies(Finding finding, Defect defect) {
    return meaning_of(finding).defect == defect;
}
constexpr bool is_up(Finding finding) {
    return finding >= Finding::working;
}
// Our own operator asked for it: no fault to wake anybody for.
constexpr bool is_intended(Finding finding) {
    return finding == Finding::local_admin_down || finding == Finding::ac_admin_down;
}
constexpr bool verifies(Finding finding) {
    return finding >= Finding::working && finding <= Finding::ping_working;
}
// A session can be Up and report that its PW is not.
constexpr bool session_is_up(Finding finding) {
    return verifies(finding) || finding == Finding::peer_reports_forward ||
           finding == Finding::peer_reports_reverse;
}

// With `carries_status`, the diagnostic of a session that is Up is the peer's PW status.
Finding diagnose(const bfd::Status& status, bool carries_status = false);
Finding diagnose_seamless(const bfd::Status& status);
// What plain IP BFD to a peer says of that peer's PWs.
Findings diagnose_path(const bfd::Status& status);
// Of the status bits that the peer signalled, by LDP, L2TPv3 or RFC 6478.
Findings diagnose_status(uint32_t bits);

}  // namespace pwoam::defect
