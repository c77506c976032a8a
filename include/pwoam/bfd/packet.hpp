// SPDX-License-Identifier: BSD-3-Clause
// The BFD control packet (RFC 5880 section 4.1).
#pragma once

#include <string_view>

#include "pwoam/bfd/timers.hpp"
#include "pwoam/drop.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::bfd {

inline constexpr size_t packet_size = 24;
inline constexpr uint16_t single_hop_port = 3784;
inline constexpr uint16_t multihop_port = 4784;

enum class State : uint8_t { admin_down, down, init, up };

enum class Diagnostic : uint8_t {
    none,
    detection_time_expired,
    echo_failed,
    neighbor_signalled_down,
    forwarding_plane_reset,
    path_down,
    concatenated_path_down,
    administratively_down,
    reverse_concatenated_path_down,
};

std::string_view name(State state);
std::string_view name(Diagnostic diagnostic);

struct Packet {
    State state = State::down;
    Diagnostic diagnostic = Diagnostic::none;
    bool poll = false;
    bool final = false;
    bool control_plane_independent = false;
    bool authenticated = false;
    bool demand = false;
    uint8_t length = packet_size;
    uint32_t my_discriminator = 0;
    uint32_t your_discriminator = 0;
    Timers timers;
    Interval required_echo_rx{};

    bool operator==(const Packet&) const = default;
};

// Makes those checks of RFC 5880 section 6.8.6 that need no session. Bytes beyond the packet's own
// length are padding.
Drop parse(wire::Bytes bytes, Packet& packet);

// Writes the first packet_size bytes.
void write(const Packet& packet, uint8_t* to);

}  // namespace pwoam::bfd
