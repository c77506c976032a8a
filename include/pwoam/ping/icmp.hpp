// SPDX-License-Identifier: BSD-3-Clause
// The echo messages of ICMP (RFC 792) and ICMPv6 (RFC 4443 section 4).
#pragma once

#include <tl/expected.hpp>

#include "pwoam/wire/ip.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ping::icmp {

struct Echo {
    bool is_reply = false;
    uint16_t identifier = 0;
    uint16_t sequence = 0;
    wire::Bytes data;
};

constexpr uint8_t protocol(bool is_v6) {
    return is_v6 ? wire::protocol::icmpv6 : wire::protocol::icmp;
}

tl::expected<Echo, Drop> parse(const wire::IpPacket& packet);
// The whole IP packet.
wire::Buffer build(const wire::IpHeader& header, const Echo& echo);

}  // namespace pwoam::ping::icmp
