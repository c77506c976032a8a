// SPDX-License-Identifier: BSD-3-Clause
// Building frames: the headers of a control channel, and of the path to a peer.
#pragma once

#include "pwoam/limits.hpp"
#include "pwoam/vccv/channel.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::vccv {

// No combination of headers is longer.
inline constexpr size_t max_headers_size = 192;

// The way to one peer.
struct Path {
    uint8_t port = 0;
    wire::MacAddress source_mac;
    wire::MacAddress next_hop_mac;
    std::array<uint16_t, limits::vlan_tags> vlans{};  // outermost first; zero for none
    uint8_t tunnel_label_count = 0;
    std::array<uint32_t, limits::tunnel_labels> tunnel_labels{};  // outermost first
    wire::IpAddress local_address;
    wire::IpAddress peer_address;
    uint8_t oam_tc = 6;
    uint8_t oam_dscp = 48;

    auto operator<=>(const Path&) const = default;
};

// Where the fields that differ between PWs were put, in bytes from the end of the frame.
struct Landmarks {
    size_t demultiplexer = 0;
};

void push_link_headers(wire::Prepender& frame, const Path& path, uint16_t ethertype,
                       uint8_t priority);

// Wraps a message of `type` in the channel's and the path's headers.
Landmarks push_channel_headers(wire::Prepender& frame, const Path& path, const Channel& channel,
                               wire::ChannelType type, uint32_t remote_label);

// The IP header of a message that must never be routed (RFC 5885 section 3.2).
wire::IpHeader unroutable_header(const Path& path, uint32_t random);

}  // namespace pwoam::vccv
