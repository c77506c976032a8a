// SPDX-License-Identifier: BSD-3-Clause
// Frame Relay's local management interface: the messages of Q.933 Annex A, of ANSI T1.617 Annex D,
// and of the original LMI, which is known as Cisco's.
#pragma once

#include "pwoam/ac/frame_relay.hpp"
#include "pwoam/ac/settings.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ac::lmi {

inline constexpr uint16_t standard_dlci = 0;
inline constexpr uint16_t cisco_dlci = 1023;

constexpr bool is_lmi(uint16_t dlci) {
    return dlci == standard_dlci || dlci == cisco_dlci;
}

enum class Report : uint8_t { full, link_integrity, asynchronous };

struct PvcStatus {
    uint16_t dlci = 0;
    bool active = false;
    bool is_new = false;
    bool deleted = false;

    bool operator==(const PvcStatus&) const = default;
};

struct Message {
    LmiType type = LmiType::q933a;  // or ansi, or cisco
    bool is_enquiry = false;        // otherwise a STATUS
    Report report = Report::full;
    // Asynchronous status has no sequence numbers.
    uint8_t send = 0;
    uint8_t receive = 0;
    std::vector<PvcStatus> pvcs;

    bool operator==(const Message&) const = default;
};

// Frames start at the address. Unknown information elements are skipped.
std::optional<Message> parse(wire::Bytes frame);
wire::Buffer encode(const Message& message);

// As the configuration spells them.
std::string_view name(LmiType type);
std::string_view name(LmiRole role);

}  // namespace pwoam::ac::lmi
