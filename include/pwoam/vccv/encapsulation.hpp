// SPDX-License-Identifier: BSD-3-Clause
// Building frames: the headers of a control channel or of data, and of the path to a peer.
#pragma once

#include "pwoam/limits.hpp"
#include "pwoam/vccv/channel.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::vccv {

// No combination of headers in front of an OAM message is longer, IP and UDP included.
inline constexpr size_t max_headers_size = 320;
inline constexpr size_t max_data_headers_size = 120;

struct AddressPair {
    wire::IpAddress local;
    wire::IpAddress peer;

    auto operator<=>(const AddressPair&) const = default;
};

// The way to one peer.
struct Path {
    uint8_t port = 0;
    Psn psn = Psn::mpls;
    wire::MacAddress source_mac;
    wire::MacAddress next_hop_mac;
    std::array<uint16_t, limits::vlan_tags> vlans{};  // outermost first; zero for none
    uint8_t tunnel_label_count = 0;
    std::array<uint32_t, limits::tunnel_labels> tunnel_labels{};  // outermost first
    wire::IpAddress local_address;
    wire::IpAddress peer_address;
    uint8_t oam_tc = 6;
    uint8_t oam_dscp = 48;
    uint8_t data_tc = 0;
    uint8_t data_dscp = 0;
    std::optional<AddressPair> inner_addresses;
    uint16_t l2tp_peer_port = wire::l2tp::udp_port;
    bool awaits_next_hop = false;  // nothing can be sent

    // Of the IP packets inside the control channel.
    AddressPair oam_addresses() const {
        return inner_addresses.value_or(AddressPair{local_address, peer_address});
    }
    auto operator<=>(const Path&) const = default;
};

// What names the PW to the peer.
struct FarEnd {
    uint32_t demux = 0;  // a label, or an L2TPv3 session ID
    wire::l2tp::Cookie cookie{};
};

// What chooses an OAM frame's queue and path through the core.
struct Steering {
    uint8_t tc = 0;
    uint8_t dscp = 0;
    wire::Flow flow;          // for the offset channel's pseudo header
    uint32_t flow_label = 0;  // also gives MPLS in UDP its source port
};

// Along the path that the flow's own frames take.
Steering steering_for(const Path& path, const wire::Flow& flow);
// Whether the flow and its label show in the PW's OAM frames at all.
bool can_steer(const Path& path, const Channel& channel);

// Where the fields that differ between PWs were put, in bytes from the end of the frame.
struct Landmarks {
    size_t demultiplexer = 0;
    size_t tunnel_udp = 0;  // zero unless there is such a header, with a checksum
};

void push_link_headers(wire::Prepender& frame, const Path& path, uint16_t ethertype,
                       uint8_t priority);

// Wraps a message of `type` in the channel's and the path's headers.
Landmarks push_channel_headers(wire::Prepender& frame, const Path& path, const Channel& channel,
                               wire::ChannelType type, const FarEnd& far_end,
                               const Steering& steering);

// Wraps a customer's frame or cells. `sequence` is used if the channel has sequencing, and the four
// `flags` if it has an MPLS control word.
void push_data_headers(wire::Prepender& frame, const Path& path, const Channel& channel,
                       const FarEnd& far_end, uint32_t sequence, uint8_t flags = 0);

// The customer's IP MTU on a PW whose longest OAM message to get through is `message_size` bytes.
int customer_mtu(const Path& path, const Channel& channel, size_t message_size);
size_t max_message_size(const Channel& channel);

// The IP header of a message that must never be routed (RFC 5885 section 3.2).
wire::IpHeader unroutable_header(const Path& path, uint32_t random);

}  // namespace pwoam::vccv
