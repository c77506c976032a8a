// SPDX-License-Identifier: BSD-3-Clause
#include "packet.hpp"

namespace pwoam::ping {
namespace {

template <typename PushHeaders>
wire::Buffer wrap(wire::Bytes payload, PushHeaders push_headers) {
    constexpr size_t headroom = wire::ipv6_header_size + wire::udp_header_size;
    wire::Buffer buffer(headroom + payload.size());
    wire::Prepender packet({buffer.end(), buffer.end()}, buffer.size());
    packet.push_bytes(payload);
    push_headers(packet);
    buffer.erase(buffer.begin(), buffer.end() - std::ssize(packet.bytes()));
    return buffer;
}

// RFC 2113 section 2.1.
void add_ipv4_router_alert(wire::Buffer& packet) {
    constexpr std::array<uint8_t, 4> option{0x94, 4, 0, 0};
    packet.insert(packet.begin() + wire::ipv4_header_size, option.begin(), option.end());
    packet[0] += option.size() / 4;
    wire::store16(&packet[2], static_cast<uint16_t>(packet.size()));
    wire::store16(&packet[10], 0);
    const uint64_t sum = wire::sum_words<wire::ipv4_header_size + option.size()>(packet.data());
    wire::store_raw(&packet[10], wire::checksum(sum));
}

// RFC 2711 section 2.1 with the value of RFC 8029 section 2.2, and then a PadN option.
void add_ipv6_router_alert(wire::Buffer& packet) {
    const std::array<uint8_t, 8> options{packet[6], 0, 5, 2, 0, 69, 1, 0};
    packet.insert(packet.begin() + wire::ipv6_header_size, options.begin(), options.end());
    packet[6] = wire::protocol::hop_by_hop;
    wire::store16(&packet[4], static_cast<uint16_t>(packet.size() - wire::ipv6_header_size));
}

}  // namespace

wire::Buffer ip_packet(const wire::IpHeader& header, uint8_t protocol, wire::Bytes payload) {
    return wrap(payload, [&](wire::Prepender& packet) { wire::push_ip(packet, header, protocol); });
}

wire::Buffer udp_packet(const wire::IpHeader& header, uint16_t source_port,
                        uint16_t destination_port, wire::Bytes payload) {
    return wrap(payload, [&](wire::Prepender& packet) {
        wire::push_udp_ip(packet, header, source_port, destination_port);
    });
}

void add_router_alert(wire::Buffer& packet) {
    if (packet[0] >> 4 == 6) {
        add_ipv6_router_alert(packet);
    } else {
        add_ipv4_router_alert(packet);
    }
}

}  // namespace pwoam::ping
