// SPDX-License-Identifier: BSD-3-Clause
// The kinds of attachment circuit (AC), and the settings of their native OAM.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "pwoam/time.hpp"

namespace pwoam::ac {

enum class Kind : uint8_t { ethernet, atm, frame_relay };

constexpr std::string_view name(Kind kind) {
    return kind == Kind::ethernet ? "ethernet" : kind == Kind::atm ? "atm" : "frame-relay";
}

// A Down MEP (IEEE 802.1Q clause 19, RFC 7023).
struct CfmSettings {
    uint8_t level = 0;
    uint16_t mep = 0;
    uint16_t remote_mep = 0;  // zero to accept any other
    std::string domain;       // empty for none
    std::string association;
    bool ccm = true;
    uint8_t period = 4;                // as a CCM carries it: 1 is 3.33 ms, 4 is 1 s, 7 is 10 min
    bool interface_status = true;      // otherwise a PW forward defect stops the CCMs
    std::optional<uint8_t> ais_level;  // otherwise one above `level`, and at most 7
    uint8_t ccms_to_clear = 3;

    bool operator==(const CfmSettings&) const = default;
};

// One end of an F5 flow (ITU-T I.610).
struct F5Settings {
    bool sends_cc = false;
    bool expects_cc = false;
    bool segment = false;  // our own cells are segment cells, not end-to-end ones
    Duration loopback{};   // how often we send one; zero for never
    uint8_t loopback_losses = 3;

    bool operator==(const F5Settings&) const = default;
};

enum class LmiType : uint8_t { none, automatic, q933a, ansi, cisco };
// The user side polls, and learns of the PVCs. The network side answers, and tells of them.
enum class LmiRole : uint8_t { network, user, both };

// The parameters have their names and defaults from RFC 2954 section 3.
struct LmiSettings {
    LmiType type = LmiType::automatic;
    LmiRole role = LmiRole::network;
    Duration t391 = std::chrono::seconds(10);
    Duration t392 = std::chrono::seconds(15);
    uint8_t n391 = 6;
    uint8_t n392 = 3;
    uint8_t n393 = 4;
    bool asynchronous = true;  // whether we send such status; we always take it

    bool operator==(const LmiSettings&) const = default;
};

}  // namespace pwoam::ac
