// SPDX-License-Identifier: BSD-3-Clause
// Ethernet II and its VLAN tags.
#pragma once

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

inline constexpr size_t macs_size = 12;
inline constexpr size_t ethernet_header_size = 14;
inline constexpr size_t vlan_tag_size = 4;
inline constexpr size_t min_frame_size = 60;

namespace ethertype {
inline constexpr uint16_t ipv4 = 0x0800;
inline constexpr uint16_t arp = 0x0806;
inline constexpr uint16_t ipv6 = 0x86dd;
inline constexpr uint16_t mpls = 0x8847;
inline constexpr uint16_t cfm = 0x8902;
inline constexpr uint16_t customer_vlan = 0x8100;
inline constexpr uint16_t service_vlan = 0x88a8;

inline bool is_vlan(uint16_t type) {
    return type == customer_vlan || type == service_vlan;
}

inline uint16_t of_ip(bool is_v6) {
    return is_v6 ? ipv6 : ipv4;
}
}  // namespace ethertype

// With up to two whole tags. The frame has at least an Ethernet header.
inline size_t link_header_size(Bytes frame) {
    size_t size = ethernet_header_size;
    for (int tags = 0; tags < 2 && size + vlan_tag_size <= frame.size() &&
                       ethertype::is_vlan(load16(&frame[size - 2]));
         ++tags) {
        size += vlan_tag_size;
    }
    return size;
}

inline void push_vlan_tag(Prepender& frame, uint16_t vlan, uint8_t priority) {
    frame.push32(uint32_t{ethertype::customer_vlan} << 16 | priority << 13 | vlan);
}

inline void push_macs(Prepender& frame, const MacAddress& source, const MacAddress& destination) {
    frame.push_bytes(source.octets);
    frame.push_bytes(destination.octets);
}

}  // namespace pwoam::wire
