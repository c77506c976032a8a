// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/wire/ip.hpp"

namespace pwoam::wire {

void push_ip(Prepender& frame, const IpHeader& header, uint8_t protocol_number) {
    const auto payload_size = static_cast<uint32_t>(frame.size());
    const uint32_t traffic_class = uint32_t{header.dscp} << 2;
    frame.push_bytes(header.destination.bytes());
    frame.push_bytes(header.source.bytes());
    if (header.source.is_v6) {
        frame.push32(payload_size << 16 | protocol_number << 8 | header.ttl);
        frame.push32(6U << 28 | traffic_class << 20);
        return;
    }
    constexpr uint32_t dont_fragment = 0x4000;
    frame.push32(uint32_t{header.ttl} << 24 | protocol_number << 16);
    frame.push32(dont_fragment);
    frame.push32(0x45U << 24 | traffic_class << 16 | (payload_size + ipv4_header_size));
    uint8_t* start = frame.bytes().data();
    store_raw(start + 10, checksum(sum_words<ipv4_header_size>(start)));
}

void push_udp(Prepender& frame, uint16_t source_port, uint16_t destination_port) {
    frame.push32(static_cast<uint32_t>(frame.size() + udp_header_size) << 16);
    frame.push16(destination_port);
    frame.push16(source_port);
}

void push_udp_ip(Prepender& frame, const IpHeader& header, uint16_t source_port,
                 uint16_t destination_port) {
    push_udp(frame, source_port, destination_port);
    const auto size = static_cast<uint16_t>(frame.size());
    const uint64_t pseudo_header = sum_words<16>(header.source.octets.data()) +
                                   sum_words<16>(header.destination.octets.data()) +
                                   (uint32_t{protocol::udp} << 8) + __builtin_bswap16(size);
    store_raw(&frame.bytes()[6], udp_checksum(pseudo_header + sum_bytes(frame.bytes())));
    push_ip(frame, header, protocol::udp);
}

}  // namespace pwoam::wire
