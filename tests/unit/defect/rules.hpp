// SPDX-License-Identifier: BSD-3-Clause
// The rules of draft-aissaoui-l2vpn-vpws-iw-oam-03 sections 4 to 6. Its PE1 is the near end. Where
// it has a typing error, or RFC 6310 settled a point otherwise, the rows follow the RFC.
#pragma once

#include "terms.hpp"

namespace pwoam::test::draft {

struct Rule {
    std::string_view name;
    // Besides, each step must be able to happen.
    bool (*applies)(const Layout&);
    // The pair settles after each. A step that is repeated is the repair.
    std::vector<Step> steps;
    Signs present;
    Signs absent;
    // Whether it holds all through the last step. Otherwise that step must bring it about.
    bool is_constant = false;

    bool is_met_by(Signs signs) const { return signs.has_all(present) && !signs.has_any(absent); }
};

inline bool any(const Layout& /*layout*/) {
    return true;
}
template <Circuit Kind>
bool with(const Layout& layout) {
    return layout.circuits[near] == Kind;
}
inline constexpr auto atm = with<Circuit::atm>;
inline constexpr auto frame_relay = with<Circuit::frame_relay>;
inline constexpr auto plain_ethernet = with<Circuit::ethernet>;
inline bool ethernet(const Layout& layout) {
    return is_ethernet(layout.circuits[near]);
}
inline bool mep(const Layout& layout) {
    return has_mep(layout.circuits[near]);
}
inline bool ccm(const Layout& layout) {
    return has_ccm(layout.circuits[near]);
}
inline bool cell(const Layout& layout) {
    return layout.carries_cells();
}
inline bool coupled(const Layout& layout) {
    return !cell(layout);
}
inline bool coupled_atm(const Layout& layout) {
    return coupled(layout) && atm(layout);
}
// A port that is shut cannot see its circuit fail.
inline bool coupled_and_lit(const Layout& layout) {
    return coupled(layout) && !with<Circuit::link_loss>(layout);
}
// A withdrawal tells only of forward defects, and takes the PW down at both ends.
inline bool keeps_label(const Layout& layout) {
    return layout.way != Way::ldp_withdrawal;
}
inline bool ccm_keeps_label(const Layout& layout) {
    return ccm(layout) && keeps_label(layout);
}
inline bool signals(const Layout& layout) {
    return layout.way != Way::cells;
}
inline bool notifies(const Layout& layout) {
    return signals(layout) && keeps_label(layout);
}
inline bool sends_bits(const Layout& layout) {
    return notifies(layout) && layout.way != Way::bfd;
}
inline bool reverse_crosses(const Layout& layout) {
    return notifies(layout) || cell(layout);
}
inline bool coupled_notifies(const Layout& layout) {
    return coupled(layout) && notifies(layout);
}
inline bool coupled_bits(const Layout& layout) {
    return coupled(layout) && sends_bits(layout);
}

// NOLINTNEXTLINE(readability-function-size): one table, with no logic
inline std::vector<Rule> rules() {
    using enum Sign;
    using enum Trouble;
    constexpr bool throughout = true;
    const Signs to_ce{ais_to_ce, rdi_to_ce, no_cc_to_ce, inactive_to_ce, dark_to_ce};
    return {
        // Entry and exit criteria of the PW states.
        {"4.4.1 i tunnel reported down", any, {{near, tunnel_rx}}, {pw_forward}, {}},
        {"4.4.1 ii peer indicates a forward defect",
         any,
         {{far, carrier}},
         {pw_forward},
         {ac_forward}},
        {"4.4.1 ii StopCCN", any, {{far, stop_ccn}}, {pw_forward}, {}},
        {"4.4.1 ii CDN or label withdrawal", any, {{far, pw_removed}}, {pw_forward}, {}},
        {"4.4.1 iii loss found in band", any, {{near, core_cut}}, {pw_forward}, {pw_reverse}},
        {"4.4.1 iv control session fails", any, {{near, session}}, {pw_forward}, {}},
        {"4.4.2 i peer indicates a reverse defect",
         reverse_crosses,
         {{far, rdi}},
         {pw_reverse},
         {pw_forward}},
        {"4.4.2 i peer has lost our packets", any, {{far, core_cut}}, {pw_reverse}, {pw_forward}},
        {"4.4.2 i peer has lost the tunnel",
         reverse_crosses,
         {{far, tunnel_rx}},
         {pw_reverse},
         {pw_forward}},
        {"4.4.2 forward outranks reverse",
         keeps_label,
         {{near, tunnel_tx}, {near, tunnel_rx}},
         {pw_forward},
         {pw_reverse}},
        // RFC 6310 makes this a PW transmit defect; the peer is told "forward" either way.
        {"4.4.3 downstream fault", keeps_label, {{near, tunnel_tx}}, {pw_reverse}, {pw_forward}},
        {"4.4.3 is told as a forward defect", signals, {{near, tunnel_tx}}, {tells_forward}, {}},
        {"4.4.3 code point", sends_bits, {{near, tunnel_tx}}, {status_0x10}, {status_0x02}},
        {"4.4.3 exit needs the circuit too",
         coupled_and_lit,
         {{near, tunnel_tx}, {near, carrier}, {near, tunnel_tx}},
         {tells_forward},
         {},
         throughout},
        {"4.4.3 exit needs the tunnel too",
         notifies,
         {{near, tunnel_tx}, {near, carrier}, {near, carrier}},
         {tells_forward},
         {},
         throughout},
        {"4.4.3 exit",
         notifies,
         {{near, tunnel_tx}, {near, tunnel_tx}},
         {},
         {tells_forward, pw_reverse}},
        {"4.4.4 ii peer clears its indication",
         any,
         {{far, carrier}, {far, carrier}},
         {},
         {pw_forward}},
        {"4.4.4 iii connectivity returns",
         any,
         {{near, core_cut}, {near, core_cut}},
         {},
         {pw_forward}},
        {"4.4.4 iii tunnel returns", any, {{near, tunnel_rx}, {near, tunnel_rx}}, {}, {pw_forward}},
        {"4.4.4 not while the peer indicates",
         any,
         {{far, carrier}, {near, tunnel_rx}, {near, tunnel_rx}},
         {pw_forward},
         {},
         throughout},
        {"4.4.4 not while a local cause holds",
         any,
         {{far, carrier}, {near, tunnel_rx}, {far, carrier}},
         {pw_forward},
         {},
         throughout},
        {"4.4.4 iv session after its loss",
         any,
         {{near, session}, {near, session}},
         {},
         {pw_forward}},
        {"4.4.4 iv session after StopCCN",
         any,
         {{far, stop_ccn}, {far, stop_ccn}},
         {},
         {pw_forward}},
        {"4.4.4 iv session after CDN or withdrawal",
         any,
         {{far, pw_removed}, {far, pw_removed}},
         {},
         {pw_forward}},
        {"4.4.5 i peer clears its indication",
         reverse_crosses,
         {{far, rdi}, {far, rdi}},
         {},
         {pw_reverse}},
        {"4.4.5 i peer hears us again", any, {{far, core_cut}, {far, core_cut}}, {}, {pw_reverse}},
        // Entry and exit criteria of the AC states.
        {"4.5.1 i physical alarm", atm, {{near, carrier}}, {ac_forward}, {}},
        {"4.5.1 ii AIS", atm, {{near, ais}}, {ac_forward}, {}},
        {"4.5.1 iii loss of continuity", atm, {{near, silence}}, {ac_forward}, {}},
        {"4.5.2 physical alarm ends", atm, {{near, carrier}, {near, carrier}}, {}, {ac_forward}},
        {"4.5.2 AIS ends", atm, {{near, ais}, {near, ais}}, {}, {ac_forward}},
        {"4.5.2 continuity returns", atm, {{near, silence}, {near, silence}}, {}, {ac_forward}},
        {"4.5.2 not before all have gone",
         atm,
         {{near, ais}, {near, silence}},
         {ac_forward},
         {},
         throughout},
        {"4.5.2 forward to reverse",
         coupled_atm,
         {{near, rdi}, {near, ais}, {near, ais}},
         {ac_reverse},
         {ac_forward}},
        {"4.5.3 i RDI", coupled_atm, {{near, rdi}}, {ac_reverse}, {ac_forward}},
        {"4.5.4 i reverse to forward",
         coupled_atm,
         {{near, rdi}, {near, ais}},
         {ac_forward},
         {ac_reverse}},
        {"4.5.4 ii RDI ends", coupled_atm, {{near, rdi}, {near, rdi}}, {}, {ac_reverse}},
        {"4.6 no reverse state", frame_relay, {{near, core_cut}}, {}, {ac_reverse}, throughout},
        {"4.6.1 i PVC inactive", frame_relay, {{near, inactive}}, {ac_forward}, {}},
        {"4.6.1 ii link integrity fails", frame_relay, {{near, silence}}, {ac_forward}, {}},
        {"4.6.1 iii physical alarm", frame_relay, {{near, carrier}}, {ac_forward}, {}},
        {"4.6.2 PVC active", frame_relay, {{near, inactive}, {near, inactive}}, {}, {ac_forward}},
        {"4.6.2 link integrity returns",
         frame_relay,
         {{near, silence}, {near, silence}},
         {},
         {ac_forward}},
        {"4.6.2 physical alarm ends",
         frame_relay,
         {{near, carrier}, {near, carrier}},
         {},
         {ac_forward}},
        {"4.6.2 not before all have gone",
         frame_relay,
         {{near, inactive}, {near, carrier}, {near, carrier}},
         {ac_forward},
         {},
         throughout},
        {"4.7 no reverse state", plain_ethernet, {{near, core_cut}}, {}, {ac_reverse}, throughout},
        {"4.7.1 i physical alarm", ethernet, {{near, carrier}}, {ac_forward}, {}},
        {"4.7.2 physical alarm ends",
         ethernet,
         {{near, carrier}, {near, carrier}},
         {},
         {ac_forward}},
        // Procedures for the AC states.
        {"5.1.1 tells a forward defect",
         coupled,
         {{near, carrier}},
         {tells_forward},
         {tells_reverse}},
        {"5.1.1 code point",
         coupled_bits,
         {{near, carrier}},
         {status_0x02},
         {status_0x04, status_0x08, status_0x10}},
        {"5.1.2 a AIS into the PW", cell, {{near, carrier}}, {ais_into_pw}, {tells_forward}},
        {"5.1.2 a AIS is passed on", cell, {{near, ais}}, {ais_into_pw}, {tells_forward}},
        {"5.1.2 b CC stops", cell, {{near, carrier}}, {no_cc_into_pw}, {}},
        {"5.1.3 RDI answers AIS", atm, {{near, ais}}, {rdi_to_ce}, {}},
        {"5.1.3 RDI answers loss of continuity", atm, {{near, silence}}, {rdi_to_ce}, {}},
        {"5.2.1 tells a reverse defect",
         coupled_notifies,
         {{near, rdi}},
         {tells_reverse},
         {tells_forward}},
        {"5.2.1 code point",
         coupled_bits,
         {{near, rdi}},
         {status_0x04},
         {status_0x02, status_0x08, status_0x10}},
        {"5.2.2 no reverse state",
         cell,
         {{near, rdi}},
         {},
         {ac_reverse, tells_reverse},
         throughout},
        {"5.2.2 RDI passes through", cell, {{near, rdi}}, {rdi_into_pw}, {}},
        {"5.3.1 to working",
         coupled,
         {{near, carrier}, {near, carrier}},
         {},
         {tells_forward, tells_reverse}},
        {"5.3.1 to reverse",
         coupled_notifies,
         {{near, rdi}, {near, carrier}, {near, carrier}},
         {tells_reverse},
         {tells_forward}},
        {"5.3.2 i AIS ceases", cell, {{near, carrier}, {near, carrier}}, {}, {ais_into_pw}},
        {"5.3.2 ii CC resumes", cell, {{near, carrier}, {near, carrier}}, {}, {no_cc_into_pw}},
        {"5.3.3 RDI ceases", atm, {{near, ais}, {near, ais}}, {}, {rdi_to_ce}},
        {"5.4.1 to working",
         coupled_notifies,
         {{near, rdi}, {near, rdi}},
         {},
         {tells_forward, tells_reverse}},
        {"5.4.1 to forward",
         coupled_notifies,
         {{near, rdi}, {near, carrier}},
         {tells_forward},
         {tells_reverse}},
        {"5.4.2 no procedures",
         cell,
         {{near, rdi}, {near, rdi}},
         {},
         {ac_reverse, tells_forward, tells_reverse},
         throughout},
        // Procedures for the PW states.
        {"6.1.1 i inactive for a fault in the core",
         frame_relay,
         {{near, core_cut}},
         {inactive_to_ce},
         {}},
        {"6.1.1 i inactive for a fault at the far circuit",
         frame_relay,
         {{far, carrier}},
         {inactive_to_ce},
         {}},
        {"6.1.1 i inactive without a session",
         frame_relay,
         {{near, session}},
         {inactive_to_ce},
         {}},
        {"6.1.1 nothing from reverse to forward",
         frame_relay,
         {{near, tunnel_tx}, {near, tunnel_rx}},
         {inactive_to_ce},
         {},
         throughout},
        {"6.1.2 no procedures", plain_ethernet, {{near, core_cut}}, {}, to_ce, throughout},
        {"6.1.3 i AIS for a fault in the core", atm, {{near, core_cut}}, {ais_to_ce}, {}},
        {"6.1.3 i AIS for a fault at the far circuit", atm, {{far, carrier}}, {ais_to_ce}, {}},
        {"6.1.3 i AIS without a session", atm, {{near, session}}, {ais_to_ce}, {}},
        {"6.1.3 ii CC stops", atm, {{near, tunnel_rx}}, {no_cc_to_ce}, {}},
        {"6.1.4 tells of a tunnel fault",
         notifies,
         {{near, tunnel_rx}},
         {tells_reverse},
         {tells_forward}},
        {"6.1.4 tells of a loss found in band",
         notifies,
         {{near, core_cut}},
         {tells_reverse},
         {tells_forward}},
        {"6.1.4 code point",
         sends_bits,
         {{near, core_cut}},
         {status_0x08},
         {status_0x02, status_0x10}},
        {"6.1.4 what the peer told is not told back",
         any,
         {{far, carrier}},
         {},
         {tells_forward, status_0x08},
         throughout},
        {"6.1.4 nor is a reverse defect",
         reverse_crosses,
         {{far, rdi}},
         {},
         {tells_forward, tells_reverse},
         throughout},
        {"6.1.5 RDI for loss of continuity", cell, {{near, core_cut}}, {rdi_into_pw}, {}},
        {"6.1.5 RDI for AIS", cell, {{far, carrier}}, {rdi_into_pw}, {}},
        {"6.2.1 nothing from forward to reverse",
         frame_relay,
         {{near, tunnel_rx}, {near, tunnel_tx}, {near, tunnel_rx}},
         {inactive_to_ce},
         {},
         throughout},
        {"6.2.1 i active", frame_relay, {{near, core_cut}, {near, core_cut}}, {}, {inactive_to_ce}},
        {"6.2.2 no procedures",
         plain_ethernet,
         {{near, core_cut}, {near, core_cut}},
         {},
         to_ce,
         throughout},
        {"6.2.3 i AIS ceases", atm, {{near, core_cut}, {near, core_cut}}, {}, {ais_to_ce}},
        {"6.2.3 ii CC resumes", atm, {{near, core_cut}, {near, core_cut}}, {}, {no_cc_to_ce}},
        {"6.2.4 to working",
         notifies,
         {{near, core_cut}, {near, core_cut}},
         {},
         {tells_forward, tells_reverse}},
        {"6.2.4 to forward",
         coupled_notifies,
         {{near, core_cut}, {near, carrier}, {near, core_cut}},
         {tells_forward},
         {tells_reverse}},
        {"6.2.5 RDI ceases with the loss",
         cell,
         {{near, core_cut}, {near, core_cut}},
         {},
         {rdi_into_pw}},
        {"6.2.5 RDI ceases with AIS", cell, {{far, carrier}, {far, carrier}}, {}, {rdi_into_pw}},
        {"6.3.1 i inactive", frame_relay, {{far, core_cut}}, {inactive_to_ce}, {}},
        {"6.3.2 no procedures", plain_ethernet, {{far, core_cut}}, {}, to_ce, throughout},
        {"6.3.3 i RDI", atm, {{far, core_cut}}, {rdi_to_ce}, {ais_to_ce, no_cc_to_ce}},
        {"6.4.1 nothing from reverse to forward",
         frame_relay,
         {{far, core_cut}, {near, tunnel_rx}},
         {inactive_to_ce},
         {},
         throughout},
        {"6.4.1 i active", frame_relay, {{far, core_cut}, {far, core_cut}}, {}, {inactive_to_ce}},
        {"6.4.2 no procedures",
         plain_ethernet,
         {{far, core_cut}, {far, core_cut}},
         {},
         to_ce,
         throughout},
        {"6.4.3 i RDI ceases", atm, {{far, core_cut}, {far, core_cut}}, {}, {rdi_to_ce}},
        // What RFC 7023 adds for a circuit with a MEP.
        {"RFC 7023 5.1 AIS", ethernet, {{near, ais}}, {ac_forward}, {}},
        {"RFC 7023 5.1 loss of CCMs", ethernet, {{near, silence}}, {ac_forward}, {}},
        {"RFC 7023 5.1 interface status", ethernet, {{near, inactive}}, {ac_forward}, {}},
        {"RFC 7023 5.1 wrong MEP", ethernet, {{near, wrong_mep}}, {ac_forward}, {}},
        {"RFC 7023 5.1 exit",
         ethernet,
         {{near, silence}, {near, silence}},
         {},
         {ac_forward, rdi_to_ce}},
        {"RFC 7023 5.2 RDI", ethernet, {{near, rdi}}, {ac_reverse}, {ac_forward}},
        {"RFC 7023 5.2 exit", ethernet, {{near, rdi}, {near, rdi}}, {}, {ac_reverse}},
        {"RFC 7023 6.1 interface status",
         with<Circuit::mep>,
         {{near, core_cut}},
         {inactive_to_ce},
         {no_cc_to_ce}},
        {"RFC 7023 6.1 CCMs stop",
         with<Circuit::mep_no_tlv>,
         {{near, core_cut}},
         {no_cc_to_ce},
         {}},
        {"RFC 7023 6.1 AIS", with<Circuit::mep_no_ccm>, {{near, core_cut}}, {ais_to_ce}, {}},
        {"RFC 7023 6.2 exit", mep, {{near, core_cut}, {near, core_cut}}, {}, to_ce},
        {"RFC 7023 6.3 RDI", ccm, {{far, core_cut}}, {rdi_to_ce}, {}},
        {"RFC 7023 6.4 exit", ccm, {{far, core_cut}, {far, core_cut}}, {}, to_ce},
        {"RFC 7023 6.5 RDI", ccm_keeps_label, {{near, silence}}, {rdi_to_ce}, {}},
        // Link-loss forwarding.
        {"link goes dark and is no fault",
         with<Circuit::link_loss>,
         {{far, carrier}},
         {dark_to_ce},
         {ac_forward}},
        {"link is lit again",
         with<Circuit::link_loss>,
         {{far, carrier}, {far, carrier}},
         {},
         {dark_to_ce, ac_forward}},
    };
}

inline std::ostream& operator<<(std::ostream& out, const Rule& rule) {
    return out << "present " << rule.present << ", absent " << rule.absent;
}

}  // namespace pwoam::test::draft
