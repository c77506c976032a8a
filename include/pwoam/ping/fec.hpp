// SPDX-License-Identifier: BSD-3-Clause
// The sub-TLVs by which an LSP ping names a pseudowire.
#pragma once

#include <variant>

#include "pwoam/ping/lsp.hpp"

namespace pwoam::ping {

// Sub-TLVs 10 and 24, and 9, which has no sender (RFC 8029 sections 3.2.9, 3.2.11 and A.1.1).
struct Fec128 {
    std::optional<wire::IpAddress> sender;
    wire::IpAddress remote;
    uint32_t pw_id = 0;
    uint16_t pw_type = 0;
};

struct AttachmentId {
    uint8_t type = 0;
    wire::Buffer value;  // at most 255 bytes

    bool operator==(const AttachmentId&) const = default;
};

// Sub-TLVs 11 and 25 (RFC 8029 sections 3.2.10 and 3.2.12).
struct Fec129 {
    wire::IpAddress sender;
    wire::IpAddress remote;
    uint16_t pw_type = 0;
    AttachmentId agi;
    AttachmentId source_aii;
    AttachmentId target_aii;
};

// Sub-TLV 23 (RFC 6426 section 2.3.2).
struct StaticFec {
    struct End {
        uint32_t global_id = 0;  // zero for "not applicable"
        wire::IpAddress node_id;
        uint32_t ac_id = 0;
    };

    uint64_t service = 0;
    End source;
    End destination;
};

using Fec = std::variant<Fec128, Fec129, StaticFec>;

bool is_pw_fec(uint16_t sub_tlv_type);
// Nothing if the sub-TLV is malformed, or names no pseudowire.
std::optional<Fec> parse_fec(const lsp::Tlv& sub_tlv);
// A Target FEC Stack TLV that holds only `fec`.
void write_fec_stack(wire::Writer& writer, const Fec& fec);

}  // namespace pwoam::ping
