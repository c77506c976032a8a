// SPDX-License-Identifier: BSD-3-Clause
// How a pair of PEs is set up, what can go wrong with it, and what can be seen of that.
#pragma once

#include <fmt/format.h>

#include <array>
#include <ostream>
#include <vector>

namespace pwoam::test {

enum class Circuit : uint8_t { atm, frame_relay, ethernet, link_loss, mep, mep_no_tlv, mep_no_ccm };
inline constexpr std::array circuit_names{"atm", "frame-relay", "ethernet",  "link-loss",
                                          "mep", "mep-no-tlv",  "mep-no-ccm"};
constexpr bool is_ethernet(Circuit circuit) {
    return circuit >= Circuit::ethernet;
}
constexpr bool has_mep(Circuit circuit) {
    return circuit >= Circuit::mep;
}
constexpr bool has_ccm(Circuit circuit) {
    return circuit == Circuit::mep || circuit == Circuit::mep_no_tlv;
}

// RFC 4446 section 3.2.
enum class PwType : uint8_t {
    aal5_sdu = 0x02,
    ethernet = 0x05,
    cell = 0x09,
    ip = 0x0b,
    aal5_pdu = 0x0e,
    frame_relay = 0x19
};

// Of notifying the peer. BFD runs with each but the last, which has continuity cells alone.
enum class Way : uint8_t { ldp_status, ldp_withdrawal, sli, sli_and_bfd, bfd, rfc6478, cells };
inline constexpr std::array way_names{"ldp-status", "ldp-withdrawal", "sli",  "sli-and-bfd",
                                      "bfd",        "rfc6478",        "cells"};

enum Which : uint8_t { near, far };

struct Layout {
    std::array<Circuit, 2> circuits{};
    PwType type = PwType::ethernet;
    Way way = Way::ldp_status;

    bool uses_ldp() const { return way == Way::ldp_status || way == Way::ldp_withdrawal; }
    bool uses_l2tp() const { return way == Way::sli || way == Way::sli_and_bfd; }
    bool uses_diagnostic() const { return way == Way::bfd || way == Way::sli_and_bfd; }
    bool carries_cells() const { return type == PwType::cell; }
    // The three VPWS types of the draft's section 3.
    bool is_valid() const {
        return (type == PwType::ethernet || type == PwType::ip ||
                (!is_ethernet(circuits[near]) && !is_ethernet(circuits[far]))) &&
               (way != Way::cells || carries_cells()) && (type != PwType::aal5_pdu || !uses_l2tp());
    }
};

inline std::vector<Layout> all_layouts() {
    using enum PwType;
    std::vector<Layout> layouts;
    constexpr size_t kinds = circuit_names.size();
    for (size_t ends = 0; ends < kinds * kinds; ++ends) {
        for (const PwType type : {frame_relay, aal5_sdu, aal5_pdu, cell, ethernet, ip}) {
            for (size_t way = 0; way < way_names.size(); ++way) {
                layouts.push_back(
                    {{static_cast<Circuit>(ends / kinds), static_cast<Circuit>(ends % kinds)},
                     type,
                     static_cast<Way>(way)});
            }
        }
    }
    std::erase_if(layouts, [](const Layout& layout) { return !layout.is_valid(); });
    return layouts;
}

enum class Trouble : uint8_t {
    carrier,
    silence,  // nothing from the CE reaches the PE
    ais,
    rdi,
    inactive,  // the DLCI, or the interface status in the CCMs
    wrong_mep,
    core_cut,  // the PW's packets do not reach this end
    tunnel_rx,
    tunnel_tx,
    session,
    pw_removed,  // Label Withdraw, or CDN
    stop_ccn,
};
inline constexpr std::array trouble_names{"carrier",   "silence",   "ais",        "rdi",
                                          "inactive",  "wrong-mep", "core-cut",   "tunnel-rx",
                                          "tunnel-tx", "session",   "pw-removed", "stop-ccn"};

// Begins a fault at one end, or repairs it if it is there.
struct Step {
    Which end = near;
    Trouble trouble = Trouble::carrier;

    bool can_happen(const Layout& layout) const {
        const Circuit circuit = layout.circuits[end];
        switch (trouble) {
            case Trouble::silence:
                return !is_ethernet(circuit) || has_ccm(circuit);
            case Trouble::ais:
                return circuit == Circuit::atm || has_mep(circuit);
            case Trouble::rdi:
                return circuit == Circuit::atm || has_ccm(circuit);
            case Trouble::inactive:
                return circuit == Circuit::frame_relay || has_ccm(circuit);
            case Trouble::wrong_mep:
                return has_ccm(circuit);
            case Trouble::session:
            case Trouble::pw_removed:
                return layout.uses_ldp() || layout.uses_l2tp();
            case Trouble::stop_ccn:
                return layout.uses_l2tp();
            default:
                return true;
        }
    }
};

enum class Sign : uint8_t {
    ac_forward,
    ac_reverse,
    pw_forward,
    pw_reverse,
    // As the other PE received them.
    tells_forward,
    tells_reverse,
    status_0x02,
    status_0x04,
    status_0x08,
    status_0x10,
    ais_into_pw,
    rdi_into_pw,
    no_cc_into_pw,
    // As the CE received them.
    ais_to_ce,
    rdi_to_ce,
    no_cc_to_ce,
    inactive_to_ce,
    dark_to_ce,
};
inline constexpr std::array sign_names{
    "ac-forward",    "ac-reverse", "pw-forward", "pw-reverse",  "tells-forward",  "tells-reverse",
    "0x02",          "0x04",       "0x08",       "0x10",        "ais-into-pw",    "rdi-into-pw",
    "no-cc-into-pw", "ais-to-ce",  "rdi-to-ce",  "no-cc-to-ce", "inactive-to-ce", "dark-to-ce"};

template <typename Enum>
class Set {
public:
    Set() = default;
    Set(std::initializer_list<Enum> members) {
        for (const Enum member : members) {
            add(member);
        }
    }
    void add(Enum member, bool holds = true) { bits_ |= holds ? bit(member) : 0; }
    void toggle(Enum member) { bits_ ^= bit(member); }
    bool has(Enum member) const { return (bits_ & bit(member)) != 0; }
    bool has_any(Set others) const { return (bits_ & others.bits_) != 0; }
    bool has_all(Set others) const { return (bits_ & others.bits_) == others.bits_; }
    bool operator==(const Set&) const = default;

private:
    static uint32_t bit(Enum member) { return 1U << static_cast<unsigned>(member); }

    uint32_t bits_ = 0;
};
using Signs = Set<Sign>;
using Troubles = Set<Trouble>;

inline std::ostream& operator<<(std::ostream& out, const Signs& signs) {
    out << "{";
    for (size_t sign = 0; sign < sign_names.size(); ++sign) {
        if (signs.has(static_cast<Sign>(sign))) {
            out << " " << sign_names[sign];
        }
    }
    return out << " }";
}

inline std::ostream& operator<<(std::ostream& out, const Layout& layout) {
    return out << fmt::format("near {}, far {}, PW type {:#04x}, by {}",
                              circuit_names[static_cast<size_t>(layout.circuits[near])],
                              circuit_names[static_cast<size_t>(layout.circuits[far])],
                              static_cast<unsigned>(layout.type),
                              way_names[static_cast<size_t>(layout.way)]);
}

inline std::ostream& operator<<(std::ostream& out, const Step& step) {
    return out << (step.end == near ? "near " : "far ")
               << trouble_names[static_cast<size_t>(step.trouble)];
}

}  // namespace pwoam::test
