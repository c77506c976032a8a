// SPDX-License-Identifier: BSD-3-Clause
// The OAM of attachment circuits: LMI, CFM and ATM's F5 cells, on their own lines or inside a PW.
#pragma once

#include "decode/link.hpp"
#include "decode/pseudowires.hpp"

namespace pwoam::decode {

// These give nothing for what is no OAM, and an error record for OAM that they cannot read.
std::optional<Record> read_circuit_oam(const LinkPayload& payload);
// One cell or frame from an emulator's line. No port is assigned to those, so only the exact form
// of OAM is taken for it.
std::optional<Record> read_emulated(wire::Bytes datagram);

// `data` follows the label stack or the session ID.
void read_pw_data(Place place, const std::optional<Framing>& framing, wire::Bytes data,
                  const Sink& sink);

}  // namespace pwoam::decode
