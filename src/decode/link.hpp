// SPDX-License-Identifier: BSD-3-Clause
// The link layers of capture files.
#pragma once

#include <optional>
#include <vector>

#include "pwoam/wire/bytes.hpp"

namespace pwoam::decode {

struct LinkPayload {
    // `bytes` are a whole frame that holds no network protocol, or a cell without its HEC.
    enum class Circuit : uint8_t { none, frame_relay, atm };

    uint16_t ethertype = 0;  // zero for a protocol that has none
    wire::Bytes bytes;
    std::vector<uint16_t> vlans;
    Circuit circuit = Circuit::none;
};

// Gives nothing if the frame ends inside its link header.
using LinkReader = std::optional<LinkPayload> (*)(wire::Bytes frame);

// Takes one of libpcap's DLT_ values. Null if it is not supported.
LinkReader link_reader(int link_type);

}  // namespace pwoam::decode
