// SPDX-License-Identifier: BSD-3-Clause
// Ethernet II and its VLAN tags.
#pragma once

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

inline constexpr size_t ethernet_header_size = 14;
inline constexpr size_t vlan_tag_size = 4;
inline constexpr size_t min_frame_size = 60;

namespace ethertype {
inline constexpr uint16_t ipv4 = 0x0800;
inline constexpr uint16_t ipv6 = 0x86dd;
inline constexpr uint16_t mpls = 0x8847;
inline constexpr uint16_t customer_vlan = 0x8100;
inline constexpr uint16_t service_vlan = 0x88a8;

inline bool is_vlan(uint16_t type) {
    return type == customer_vlan || type == service_vlan;
}
}  // namespace ethertype

inline void push_vlan_tag(Prepender& frame, uint16_t vlan, uint8_t priority) {
    frame.push32(uint32_t{ethertype::customer_vlan} << 16 | priority << 13 | vlan);
}

inline void push_macs(Prepender& frame, const MacAddress& source, const MacAddress& destination) {
    frame.push_bytes(source.octets);
    frame.push_bytes(destination.octets);
}

}  // namespace pwoam::wire
