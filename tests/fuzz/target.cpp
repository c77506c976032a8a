// SPDX-License-Identifier: BSD-3-Clause
#include "target.hpp"

#include <cstdio>
#include <cstdlib>

#include "pwoam/text.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::fuzz {
namespace {

void mend_packet(std::span<uint8_t> packet, bool is_v6) {
    const size_t header_size = is_v6 ? wire::ipv6_header_size : size_t{packet[0] & 0x0fU} * 4;
    if (header_size < wire::ipv4_header_size || header_size > packet.size()) {
        return;
    }
    if (is_v6) {
        wire::store16(&packet[4], packet.size() - header_size);
    } else {
        wire::store16(&packet[2], packet.size());
        wire::store16(&packet[10], 0);
        wire::store_raw(&packet[10], wire::checksum(wire::sum_bytes(packet.first(header_size))));
    }
    wire::IpPacket ip{};
    if (wire::parse_ip(packet, ip) != Drop::none || ip.payload.size() < wire::udp_header_size) {
        return;
    }
    uint8_t* payload = packet.last(ip.payload.size()).data();
    if (ip.protocol == wire::protocol::udp) {
        wire::store16(payload + 4, ip.payload.size());
        wire::store16(payload + 6, 0);
        wire::store_raw(payload + 6,
                        wire::udp_checksum(ip.pseudo_header_sum() + wire::sum_bytes(ip.payload)));
    } else if (ip.protocol == wire::protocol::icmp || ip.protocol == wire::protocol::icmpv6) {
        wire::store16(payload + 2, 0);
        wire::store_raw(payload + 2, wire::checksum((is_v6 ? ip.pseudo_header_sum() : 0) +
                                                    wire::sum_bytes(ip.payload)));
    }
}

}  // namespace

void require(bool holds, std::string_view promise, const std::source_location& where) {
    if (!holds) {
        std::fprintf(stderr, "%s:%u: broken promise: %s\n", where.file_name(), where.line(),
                     printable(promise).c_str());
        std::abort();
    }
}

void require_printable(std::string_view text, bool has_lines, const std::source_location& where) {
    for (const uint8_t octet : text) {
        if ((octet < ' ' || octet == 0x7f) && (octet != '\n' || !has_lines)) {
            require(false, "safe to print: " + std::string(text), where);
        }
    }
}

Octets octets(wire::Bytes bytes) {
    return {bytes.data(), bytes.data() + bytes.size()};
}

Octets octets(std::string_view text) {
    return octets({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
}

std::string_view text_of(const Octets& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void mend_ip(Octets& frame) {
    // From the back, because an outer checksum covers the inner packet.
    for (size_t size = wire::ipv4_header_size; size <= frame.size(); ++size) {
        uint8_t* at = frame.data() + frame.size() - size;
        const bool is_v6 = at[0] >> 4 == 6 && at[8] == 0x20 && at[9] == 0x01;
        if (is_v6 || (at[0] >> 4 == 4 && at[12] == 192 && at[13] == 0)) {
            mend_packet({at, size}, is_v6);
        }
    }
}

}  // namespace pwoam::fuzz
