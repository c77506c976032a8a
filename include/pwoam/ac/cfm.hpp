// SPDX-License-Identifier: BSD-3-Clause
// Connectivity fault management on the wire: IEEE 802.1Q clause 21, and AIS from ITU-T Y.1731.
#pragma once

#include <optional>
#include <string_view>

#include "pwoam/time.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ac::cfm {

enum class Opcode : uint8_t { ccm = 1, loopback_reply = 2, loopback = 3, ais = 33 };

inline constexpr uint8_t max_level = 7;
inline constexpr uint8_t one_second = 4;  // as a period code
inline constexpr uint8_t port_is_up = 2;
inline constexpr uint8_t interface_is_up = 1;
inline constexpr uint8_t interface_is_down = 2;

// For a code from 1 to 7.
Duration period_of(uint8_t code);

// The maintenance association's identifier, which Y.1731 calls the MEG ID.
using Maid = std::array<uint8_t, 48>;
// Of character strings; an empty domain is "none". What does not fit is cut off.
Maid make_maid(std::string_view domain, std::string_view association);
// "domain/association", with a name that is no character string in hexadecimal.
std::string to_string(const Maid& maid);

struct Pdu {
    uint8_t level = 0;
    Opcode opcode = Opcode::ccm;
    uint8_t period = 0;  // of a CCM or AIS
    // Of a CCM.
    bool rdi = false;
    uint32_t sequence = 0;
    uint16_t mep = 0;
    Maid maid{};
    std::optional<uint8_t> port_status;
    std::optional<uint8_t> interface_status;
};

// Takes what follows the EtherType. Nothing if it is malformed.
std::optional<Pdu> parse(wire::Bytes bytes);

// Where frames come from.
struct Station {
    wire::MacAddress mac;
    uint16_t vlan = 0;  // zero for untagged

    bool operator==(const Station&) const = default;
};

wire::MacAddress group_address(uint8_t level);
// A whole frame with a CCM or AIS, to the group address of its level.
wire::Buffer build(const Station& from, const Pdu& pdu);

}  // namespace pwoam::ac::cfm
