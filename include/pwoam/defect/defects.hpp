// SPDX-License-Identifier: BSD-3-Clause
// From the findings that hold now to the four defect states, and from those to what the peer and
// the circuit are told. Nothing here remembers, so no order of events can leave a stale alarm.
#pragma once

#include "pwoam/ac/settings.hpp"
#include "pwoam/defect/findings.hpp"

namespace pwoam::defect {

// What the mapping needs to know of a PW's configuration.
struct Service {
    std::optional<ac::Kind> circuit;
    bool carries_cells = false;  // ATM OAM crosses the PW in band (IW 4.3)
    // A cell PW tells of a fault on our own interface by status, not by AIS (RFC 6310 7.3.4).
    bool interface_by_status = false;
    // Of an Ethernet circuit.
    bool has_mep = false;
    bool sends_ccm = false;
    bool sends_interface_status = false;
    bool forwards_link_loss = false;
};

// OAM that is sent for as long as it is asked for: to an ATM circuit, into a cell PW, or by a MEP.
struct Indications {
    bool ais = false;
    bool rdi = false;
    bool stop_cc = false;  // continuity cells, or CCMs

    bool operator==(const Indications&) const = default;
};

struct Actions {
    // To the peer.
    uint8_t status = 0;  // bits of signalling::status
    bfd::Diagnostic diagnostic{};
    Indications cells;
    // To the circuit.
    Indications circuit;
    bool dlci_inactive = false;
    bool interface_down = false;  // in the CCMs' interface status TLV
    bool link_down = false;

    bool operator==(const Actions&) const = default;
};

class Assessment {
public:
    explicit Assessment(Findings findings);

    // Forward outranks reverse on each side (IW 2): a state may have causes and yet not hold.
    bool holds(Defect defect) const;
    Findings causes(Defect defect) const { return causes_[static_cast<size_t>(defect)]; }
    // The finding that best explains the PW's state.
    Finding decisive() const { return decisive_; }
    Location location() const { return meaning_of(decisive_).location; }

    // The peer is not told of the `unconfirmed` causes: checks that have not had time to start.
    Actions actions(const Service& service, Findings unconfirmed = {}) const;

private:
    void tell_peer(const Service& service, Findings unconfirmed, Actions& actions) const;
    void tell_circuit(const Service& service, Actions& actions) const;

    std::array<Findings, all_defects.size()> causes_;
    Finding decisive_;
    bool out_of_service_;
};

}  // namespace pwoam::defect
