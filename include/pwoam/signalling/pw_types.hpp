// SPDX-License-Identifier: BSD-3-Clause
// What signalling must know of a PW type (RFC 4446 section 3.2).
#pragma once

#include <cstdint>

namespace pwoam::signalling {

namespace pw_type {
inline constexpr uint16_t frame_relay_martini = 0x01;  // in L2TPv3, the only Frame Relay type
inline constexpr uint16_t aal5_sdu = 0x02;
inline constexpr uint16_t atm_cell = 0x09;
inline constexpr uint16_t aal5_pdu = 0x0e;
inline constexpr uint16_t frame_relay = 0x19;
}  // namespace pw_type

// The size of a Q.922 address with a 10-bit DLCI, which is assumed if none is signalled.
inline constexpr uint16_t frame_relay_header_size = 2;

constexpr bool is_frame_relay(uint16_t type) {
    return type == pw_type::frame_relay || type == pw_type::frame_relay_martini;
}

// A cell PW has a number of cells in place of an MTU (RFC 4717 section 14).
constexpr bool has_mtu(uint16_t type) {
    return type != pw_type::atm_cell;
}

// RFC 4619 section 7.3, RFC 4717 sections 10.1 and 11.1.
constexpr bool needs_control_word(uint16_t type) {
    return is_frame_relay(type) || type == pw_type::aal5_sdu || type == pw_type::aal5_pdu;
}

}  // namespace pwoam::signalling
