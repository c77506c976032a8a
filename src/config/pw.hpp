// SPDX-License-Identifier: BSD-3-Clause
// The subjects of a [[pw]] table. Each is read before the table's finish(), and settled after it.
#pragma once

#include "config/sections.hpp"

namespace pwoam::config {

struct PwContext {
    PwGroup& pw;
    Draft& draft;
    // Both are null if the peer or its psn is not known. Checks that need them are then left out.
    const Peer* peer = nullptr;
    Draft::PeerFacts* peer_facts = nullptr;

    vccv::Carrier carrier() const { return pw.carrier(peer->psn); }
};

constexpr bool is_ethernet(PwType type) {
    return type == PwType::ethernet || type == PwType::ethernet_tagged;
}
constexpr bool is_atm(PwType type) {
    return type == PwType::atm_cell || type == PwType::aal5_sdu || type == PwType::aal5_pdu;
}

// Checks a number that steps with `count`, and claims its run in `taken` unless that is null.
void claim_numbers(Table& table, const PwGroup& pw, std::string_view key, uint32_t first,
                   uint32_t most, Ranges* taken);

// The protocol, and what it tells the peer.
void read_signalling(Table& table, PwGroup& pw);
void settle_signalling(Table& table, const PwContext& context);

// Labels or sessions, and what follows them.
void read_tunnel(Table& table, const PwContext& context, bool is_static);
void settle_tunnel(Table& table, const PwContext& context);

// What LSP ping calls the PW.
void read_fec(Table& table, const PwContext& context);

// Control channels and the types of check.
void read_vccv(Table& table, PwGroup& pw);
// Returns what the PW will use (if signalled, all that it may), or nothing after an error.
std::optional<vccv::Selection> settle_vccv(Table& table, const PwContext& context);

// BFD, S-BFD and periodic ping.
void read_checks(Table& table, const PwContext& context);
void settle_checks(Table& table, const PwContext& context, const vccv::Selection& selection);

// The path that OAM takes.
void read_oam_flow(Table& table, PwGroup& pw);
void settle_oam_flow(Table& table, const PwContext& context, const vccv::Selection& selection);

void read_circuit(Table& table, const PwContext& context);
// The `cc` key of an ATM circuit or a cell PW.
void read_continuity_check(Table& table, ac::F5Settings& settings);

// What the PW's type allows, status messages and dampening. Settled after the tunnel.
void read_defects(Table& table, PwGroup& pw);
void settle_defects(Table& table, const PwContext& context);

}  // namespace pwoam::config
