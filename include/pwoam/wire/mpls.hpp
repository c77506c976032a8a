// SPDX-License-Identifier: BSD-3-Clause
// Label stack entries (RFC 3032) and the associated channel header (RFC 4385).
#pragma once

#include <cstddef>
#include <cstdint>

namespace pwoam::wire {

namespace label {
inline constexpr uint32_t ipv4_explicit_null = 0;
inline constexpr uint32_t router_alert = 1;
inline constexpr uint32_t ipv6_explicit_null = 2;
inline constexpr uint32_t gal = 13;
}  // namespace label

struct LabelEntry {
    static constexpr size_t size = 4;
    static constexpr unsigned label_shift = 12;

    uint32_t word = 0;

    static constexpr LabelEntry make(uint32_t value, uint8_t tc, bool bottom, uint8_t ttl) {
        return {value << label_shift | uint32_t{tc} << 9 | (bottom ? 0x100U : 0U) | ttl};
    }
    constexpr uint32_t label() const { return word >> label_shift; }
    constexpr bool bottom() const { return (word & 0x100) != 0; }
    constexpr uint8_t ttl() const { return static_cast<uint8_t>(word); }
};

inline constexpr uint16_t mpls_udp_port = 6635;

inline constexpr size_t control_word_size = 4;
// No link pads a payload this long, control word included (RFC 4385 section 3).
inline constexpr size_t unpadded_size = 64;
inline constexpr size_t ach_size = 4;
inline constexpr uint8_t ach_first_byte = 0x10;  // nibble 1, version 0

enum class ChannelType : uint16_t {
    data = 0,  // reserved on the wire: a customer's payload on its way to or from the slow path
    bfd = 0x0007,
    sbfd = 0x0008,
    ipv4 = 0x0021,
    pw_status = 0x0027,
    ipv6 = 0x0057,
};

constexpr ChannelType ip_channel_type(bool is_v6) {
    return is_v6 ? ChannelType::ipv6 : ChannelType::ipv4;
}

constexpr uint32_t ach_word(ChannelType type) {
    return uint32_t{ach_first_byte} << 24 | static_cast<uint16_t>(type);
}

}  // namespace pwoam::wire
