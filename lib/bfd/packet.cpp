// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/bfd/packet.hpp"

#include <array>

namespace pwoam::bfd {
namespace {

constexpr unsigned version = 1;

constexpr uint8_t poll_bit = 0x20;
constexpr uint8_t final_bit = 0x10;
constexpr uint8_t independent_bit = 0x08;
constexpr uint8_t authenticated_bit = 0x04;
constexpr uint8_t demand_bit = 0x02;
constexpr uint8_t multipoint_bit = 0x01;

}  // namespace

std::string_view name(State state) {
    constexpr std::array names{"admin-down", "down", "init", "up"};
    return names[static_cast<size_t>(state)];
}

std::string_view name(Diagnostic diagnostic) {
    constexpr std::array names{"none",
                               "detection time expired",
                               "echo function failed",
                               "neighbor signalled down",
                               "forwarding plane reset",
                               "path down",
                               "concatenated path down",
                               "administratively down",
                               "reverse concatenated path down"};
    const auto code = static_cast<size_t>(diagnostic);
    return code < names.size() ? names[code] : "unknown";
}

Drop parse(wire::Bytes bytes, Packet& packet) {
    if (bytes.size() < packet_size) {
        return Drop::bfd_length;
    }
    const uint8_t flags = bytes[1];
    packet = {
        .state = static_cast<State>(flags >> 6),
        .diagnostic = static_cast<Diagnostic>(bytes[0] & 0x1f),
        .poll = (flags & poll_bit) != 0,
        .final = (flags & final_bit) != 0,
        .control_plane_independent = (flags & independent_bit) != 0,
        .authenticated = (flags & authenticated_bit) != 0,
        .demand = (flags & demand_bit) != 0,
        .length = bytes[3],
        .my_discriminator = wire::load32(&bytes[4]),
        .your_discriminator = wire::load32(&bytes[8]),
        .timers = {.desired_tx = Interval(wire::load32(&bytes[12])),
                   .required_rx = Interval(wire::load32(&bytes[16])),
                   .multiplier = bytes[2]},
        .required_echo_rx = Interval(wire::load32(&bytes[20])),
    };

    if (bytes[0] >> 5 != version) {
        return Drop::bfd_version;
    }
    const size_t min_length = packet.authenticated ? packet_size + 2 : packet_size;
    if (packet.length < min_length || packet.length > bytes.size()) {
        return Drop::bfd_length;
    }
    if (packet.timers.multiplier == 0) {
        return Drop::bfd_multiplier;
    }
    if ((flags & multipoint_bit) != 0) {
        return Drop::bfd_multipoint;
    }
    if (packet.my_discriminator == 0) {
        return Drop::bfd_my_discriminator;
    }
    if (packet.your_discriminator == 0 && packet.state > State::down) {
        return Drop::bfd_state;
    }
    return Drop::none;
}

void write(const Packet& packet, uint8_t* to) {
    to[0] = version << 5 | static_cast<uint8_t>(packet.diagnostic);
    to[1] = static_cast<uint8_t>(packet.state) << 6 | (packet.poll ? poll_bit : 0) |
            (packet.final ? final_bit : 0) |
            (packet.control_plane_independent ? independent_bit : 0) |
            (packet.authenticated ? authenticated_bit : 0) | (packet.demand ? demand_bit : 0);
    to[2] = packet.timers.multiplier;
    to[3] = packet.length;
    wire::store32(to + 4, packet.my_discriminator);
    wire::store32(to + 8, packet.your_discriminator);
    wire::store32(to + 12, packet.timers.desired_tx.count());
    wire::store32(to + 16, packet.timers.required_rx.count());
    wire::store32(to + 20, packet.required_echo_rx.count());
}

}  // namespace pwoam::bfd
