// SPDX-License-Identifier: BSD-3-Clause
// Cells and frames of PWs whose circuit is on the slow path. The worker does the headers, the
// length and the sequence number.
#pragma once

#include "control/pw.hpp"

namespace pwoam::control {

struct Payload {
    uint8_t flags = 0;  // bits 4 to 7 of an MPLS control word, as the low four bits; else zero
    wire::Bytes bytes;
};

// Of a message whose type is `data`.
Payload payload_of(const datapath::Message& message);
// The PW is installed.
void send_payload(datapath::Datapath& datapath, const Pw& pw, Payload payload);

}  // namespace pwoam::control
