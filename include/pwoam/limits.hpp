// SPDX-License-Identifier: BSD-3-Clause
// The sizes of the fixed tables. The configuration is checked against them.
#pragma once

#include <cstdint>

namespace pwoam::limits {

inline constexpr uint32_t min_label = 16;  // 0 to 15 are reserved (RFC 3032 section 2.1)
inline constexpr uint32_t max_label = (1U << 20) - 1;

inline constexpr uint32_t pws = 1U << 20;
inline constexpr uint32_t l2tp_pws = 1U << 18;
inline constexpr uint32_t peers = 4096;
inline constexpr uint32_t ports = 16;
inline constexpr uint32_t open_ports = 2 * ports;  // a reload opens new ports before it closes old
inline constexpr uint32_t workers = 16;
inline constexpr uint32_t tunnel_labels = 8;  // pushed for one peer
inline constexpr uint32_t vlan_tags = 2;
inline constexpr uint32_t max_mtu = 9600;

}  // namespace pwoam::limits
