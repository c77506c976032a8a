// SPDX-License-Identifier: BSD-3-Clause
// The numbers that only the codec needs.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pwoam::ldp {

inline constexpr uint16_t u_bit = 0x8000;
inline constexpr uint16_t tlv_type_mask = 0x3FFF;
inline constexpr uint16_t c_bit = 0x8000;
inline constexpr uint32_t fatal_bit = 0x80000000;
inline constexpr uint32_t code_mask = 0x3FFFFFFF;
// The two flags of the Hello parameters, and of the flow label sub-TLV.
inline constexpr uint16_t t_bit = 0x8000;
inline constexpr uint16_t r_bit = 0x4000;
inline constexpr uint8_t on_demand_bit = 0x80;
inline constexpr uint16_t family_v4 = 1;
inline constexpr uint16_t family_v6 = 2;

enum class Tlv : uint16_t {
    fec = 0x0100,
    address_list = 0x0101,
    hop_count = 0x0103,
    path_vector = 0x0104,
    generic_label = 0x0200,
    atm_label = 0x0201,
    frame_relay_label = 0x0202,
    status = 0x0300,
    extended_status = 0x0301,
    returned_pdu = 0x0302,
    returned_message = 0x0303,
    hello = 0x0400,
    transport_v4 = 0x0401,
    configuration_number = 0x0402,
    transport_v6 = 0x0403,
    session = 0x0500,
    atm_session = 0x0501,
    frame_relay_session = 0x0502,
    request_id = 0x0600,
    pw_status = 0x096A,
    pw_parameters = 0x096B,
    pw_group = 0x096C,
};

enum class Element : uint8_t { wildcard = 1, prefix = 2, pw_id = 0x80, generalized_pw = 0x81 };

enum class Parameter : uint8_t {
    mtu = 0x01,
    max_cells = 0x02,
    description = 0x03,
    requested_vlan = 0x06,
    frame_relay_header = 0x08,
    vccv = 0x0C,
    flow_label = 0x17,
};

}  // namespace pwoam::ldp
