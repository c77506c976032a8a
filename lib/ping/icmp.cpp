// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/icmp.hpp"

#include "packet.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::ping::icmp {
namespace {

constexpr uint8_t echo_type(bool is_v6, bool is_reply) {
    if (is_v6) {
        return is_reply ? 129 : 128;
    }
    return is_reply ? 0 : 8;
}

// Only ICMPv6 covers a pseudo-header.
uint64_t sum_of(const wire::IpPacket& packet) {
    return wire::sum_bytes(packet.payload) + (packet.is_v6 ? packet.pseudo_header_sum() : 0);
}

}  // namespace

tl::expected<Echo, Drop> parse(const wire::IpPacket& packet) {
    wire::Reader reader(packet.payload);
    const uint8_t type = reader.u8();
    const uint8_t code = reader.u8();
    reader.skip(2);
    const Echo echo{type == echo_type(packet.is_v6, true), reader.u16(), reader.u16(),
                    reader.rest()};
    if (!reader.ok()) {
        return tl::unexpected(Drop::truncated);
    }
    if (!wire::sums_to_ones(sum_of(packet))) {
        return tl::unexpected(Drop::bad_checksum);
    }
    if (type != echo_type(packet.is_v6, echo.is_reply) || code != 0) {
        return tl::unexpected(Drop::bad_ping);
    }
    return echo;
}

wire::Buffer build(const wire::IpHeader& header, const Echo& echo) {
    const bool is_v6 = header.source.is_v6;
    wire::Writer message;
    message.u8(echo_type(is_v6, echo.is_reply));
    message.zeros(3);  // the code and the checksum
    message.u16(echo.identifier);
    message.u16(echo.sequence);
    message.bytes(echo.data);

    wire::Buffer packet = ip_packet(header, protocol(is_v6), message.view());
    wire::IpPacket built{};
    wire::parse_ip(packet, built);
    wire::store_raw(&packet[packet.size() - message.size() + 2], wire::checksum(sum_of(built)));
    return packet;
}

}  // namespace pwoam::ping::icmp
