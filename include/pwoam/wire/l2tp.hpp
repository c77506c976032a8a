// SPDX-License-Identifier: BSD-3-Clause
// The headers of L2TPv3 data messages (RFC 3931 sections 4.1 and 4.6).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pwoam::wire::l2tp {

inline constexpr uint16_t udp_port = 1701;
// Over UDP, this word comes before the session ID.
inline constexpr uint32_t udp_data_header = 0x00030000;
inline constexpr uint32_t control_bit = 0x80000000;
inline constexpr uint32_t version_mask = 0x000f0000;

// The default and the ATM sublayer agree in these (RFC 4454 section 4.1, RFC 5085 section 8.3).
inline constexpr size_t sublayer_size = 4;
inline constexpr uint32_t v_bit = 0x80000000;
inline constexpr uint32_t sequence_bit = 0x40000000;
inline constexpr uint32_t sequence_mask = 0x00ffffff;

inline constexpr size_t avp_header_size = 6;
inline constexpr size_t max_avp_size = 0x3ff;

// Zero beyond its size, which is 0, 4 or 8.
using Cookie = std::array<uint8_t, 8>;

}  // namespace pwoam::wire::l2tp
