// SPDX-License-Identifier: BSD-3-Clause
// Sorting what arrives for the pings. A reply is never taken for a request, so no two nodes can
// keep each other answering.
#pragma once

#include <variant>

#include "pwoam/ping/icmp.hpp"
#include "pwoam/ping/lsp.hpp"
#include "pwoam/wire/mpls.hpp"

namespace pwoam::ping {

enum class Type : uint8_t { icmp, lsp, sbfd };

// What a reply carries back from its probe. The handle of an S-BFD probe has only 16 bits.
struct ProbeId {
    uint32_t handle = 0;
    uint16_t sequence = 0;

    bool operator==(const ProbeId&) const = default;
};

struct Answer {
    Type type = Type::icmp;
    ProbeId id;
    std::optional<lsp::ReturnCode> return_code;
    std::string_view error;  // empty if all is well
};

// These two point into the received bytes.
struct IcmpRequest {
    wire::IpPacket ip;
    icmp::Echo echo;
};

struct LspRequest {
    wire::IpPacket ip;
    uint16_t source_port;
    lsp::Message message;
};

using Received = std::variant<Drop, Answer, IcmpRequest, LspRequest>;

// `bytes` are an IP packet, or an S-BFD packet if `type` says so.
Received read(wire::ChannelType type, wire::Bytes bytes);

}  // namespace pwoam::ping
