// SPDX-License-Identifier: BSD-3-Clause
// IPv4, IPv6 and UDP headers. The parsers are inline because every BFD packet in UDP passes them.
#pragma once

#include "pwoam/drop.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/checksum.hpp"

namespace pwoam::wire {

inline constexpr size_t ipv4_header_size = 20;
inline constexpr size_t ipv6_header_size = 40;
inline constexpr size_t udp_header_size = 8;

namespace protocol {
inline constexpr uint8_t hop_by_hop = 0;
inline constexpr uint8_t icmp = 1;
inline constexpr uint8_t tcp = 6;
inline constexpr uint8_t udp = 17;
inline constexpr uint8_t gre = 47;
inline constexpr uint8_t icmpv6 = 58;
inline constexpr uint8_t l2tp = 115;
inline constexpr uint8_t sctp = 132;
inline constexpr uint8_t mpls = 137;
}  // namespace protocol

inline constexpr uint16_t lsp_ping_port = 3503;

// A port from 49152 to 65535.
constexpr uint16_t dynamic_port(uint32_t seed) {
    return static_cast<uint16_t>(0xc000 | seed);
}

// A view of a received packet.
struct IpPacket {
    const uint8_t* addresses;  // source, then destination
    Bytes payload;             // without link-layer padding
    bool is_v6;
    uint8_t protocol;
    uint8_t ttl;

    size_t address_size() const { return is_v6 ? 16 : 4; }
    IpAddress source() const { return IpAddress::from({addresses, address_size()}); }
    IpAddress destination() const {
        return IpAddress::from({addresses + address_size(), address_size()});
    }
    uint64_t pseudo_header_sum() const {
        return (is_v6 ? sum_words<32>(addresses) : sum_words<8>(addresses)) +
               (uint32_t{protocol} << 8) + __builtin_bswap16(static_cast<uint16_t>(payload.size()));
    }
};

struct UdpDatagram {
    uint16_t source_port;
    uint16_t destination_port;
    Bytes payload;
};

inline Drop parse_ipv4(Bytes bytes, IpPacket& packet) {
    const size_t header_size = size_t{bytes[0] & 0x0fU} * 4;
    const size_t total_size = load16(&bytes[2]);
    const bool fragment = (load16(&bytes[6]) & 0x3fff) != 0;
    if (header_size < ipv4_header_size || total_size < header_size || fragment) {
        return Drop::bad_ip;
    }
    if (total_size > bytes.size()) {
        return Drop::truncated;
    }
    if (!sums_to_ones(header_size == ipv4_header_size ? sum_words<ipv4_header_size>(bytes.data())
                                                      : sum_bytes(bytes.first(header_size)))) {
        return Drop::bad_checksum;
    }
    packet = {&bytes[12], bytes.first(total_size).subspan(header_size), false, bytes[9], bytes[8]};
    return Drop::none;
}

inline Drop parse_ipv6(Bytes bytes, IpPacket& packet) {
    const size_t payload_size = load16(&bytes[4]);
    if (ipv6_header_size + payload_size > bytes.size()) {
        return Drop::truncated;
    }
    packet = {&bytes[8], bytes.subspan(ipv6_header_size, payload_size), true, bytes[6], bytes[7]};
    if (packet.protocol == protocol::hop_by_hop) {
        const size_t options_size = payload_size < 8 ? 8 : (size_t{packet.payload[1]} + 1) * 8;
        if (options_size > payload_size) {
            return Drop::bad_ip;
        }
        packet.protocol = packet.payload[0];
        packet.payload = packet.payload.subspan(options_size);
    }
    return Drop::none;
}

// Skips IPv4 options and an IPv6 hop-by-hop header. Refuses fragments.
inline Drop parse_ip(Bytes bytes, IpPacket& packet) {
    if (bytes.size() < ipv4_header_size) {
        return Drop::truncated;
    }
    const unsigned version = bytes[0] >> 4;
    if (version == 4) {
        return parse_ipv4(bytes, packet);
    }
    return version == 6 ? parse_ipv6(bytes, packet) : Drop::bad_ip;
}

inline Drop parse_udp(const IpPacket& packet, UdpDatagram& datagram) {
    const Bytes bytes = packet.payload;
    if (bytes.size() < udp_header_size) {
        return Drop::truncated;
    }
    if (load16(&bytes[4]) != bytes.size()) {
        return Drop::bad_ip;
    }
    datagram = {load16(bytes.data()), load16(&bytes[2]), bytes.subspan(udp_header_size)};
    return Drop::none;
}

// For a packet that parse_udp took. A sender on the same host that counts on checksum offload
// leaves only the pseudo-header's sum in the field; `accept_unfinished` allows that.
inline bool udp_checksum_ok(const IpPacket& packet, bool accept_unfinished = false) {
    const auto field = load_raw<uint16_t>(&packet.payload[6]);
    if (field == 0) {
        return !packet.is_v6;
    }
    const uint64_t pseudo_header = packet.pseudo_header_sum();
    return sums_to_ones(pseudo_header + sum_bytes(packet.payload)) ||
           (accept_unfinished && field == fold(pseudo_header));
}

// The fields that a sender chooses.
struct IpHeader {
    IpAddress source;
    IpAddress destination;
    uint8_t dscp = 0;
    uint8_t ttl = 255;
};

void push_ip(Prepender& frame, const IpHeader& header, uint8_t protocol_number);
// Without a checksum.
void push_udp(Prepender& frame, uint16_t source_port, uint16_t destination_port);
// Pushes the UDP header, with its checksum, and then the IP header.
void push_udp_ip(Prepender& frame, const IpHeader& header, uint16_t source_port,
                 uint16_t destination_port);

}  // namespace pwoam::wire
