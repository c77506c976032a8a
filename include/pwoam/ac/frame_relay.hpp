// SPDX-License-Identifier: BSD-3-Clause
// The two-octet Q.922 address, and how a PW carries its bits.
#pragma once

#include <optional>

#include "pwoam/wire/bytes.hpp"

namespace pwoam::ac::fr {

inline constexpr size_t address_size = 2;
inline constexpr size_t dlci_count = 1024;

struct Address {
    uint16_t dlci = 0;
    bool command_response = false;
    bool fecn = false;
    bool becn = false;
    bool discard_eligible = false;

    // Of a frame. The three- and four-octet forms are not taken.
    static constexpr std::optional<Address> parse(wire::Bytes frame) {
        if (frame.size() < address_size || (frame[0] & 1) != 0 || (frame[1] & 1) == 0) {
            return std::nullopt;
        }
        return Address{.dlci = static_cast<uint16_t>(frame[0] >> 2 << 4 | frame[1] >> 4),
                       .command_response = (frame[0] & 2) != 0,
                       .fecn = (frame[1] & 8) != 0,
                       .becn = (frame[1] & 4) != 0,
                       .discard_eligible = (frame[1] & 2) != 0};
    }
    constexpr uint16_t encode() const {
        return static_cast<uint16_t>(dlci >> 4 << 10 | command_response << 9 | (dlci & 0x0f) << 4 |
                                     fecn << 3 | becn << 2 | discard_eligible << 1 | 1);
    }

    // The control word's flags are F B D C; PW type 0x0001 has B F D C (RFC 4619 7.3 and 7.4).
    constexpr uint8_t pw_flags(bool martini) const {
        return static_cast<uint8_t>((martini ? becn : fecn) << 3 | (martini ? fecn : becn) << 2 |
                                    discard_eligible << 1 | int{command_response});
    }
    static constexpr Address from_pw_flags(uint8_t flags, bool martini) {
        return {.command_response = (flags & 1) != 0,
                .fecn = (flags & (martini ? 4 : 8)) != 0,
                .becn = (flags & (martini ? 8 : 4)) != 0,
                .discard_eligible = (flags & 2) != 0};
    }

    bool operator==(const Address&) const = default;
};

}  // namespace pwoam::ac::fr
