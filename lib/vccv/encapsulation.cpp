// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/vccv/encapsulation.hpp"

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::vccv {
namespace {

constexpr uint8_t full_ttl = 255;

}  // namespace

void push_link_headers(wire::Prepender& frame, const Path& path, uint16_t ethertype,
                       uint8_t priority) {
    frame.push16(ethertype);
    for (size_t i = path.vlans.size(); i-- > 0;) {
        if (path.vlans[i] != 0) {
            wire::push_vlan_tag(frame, path.vlans[i], priority);
        }
    }
    wire::push_macs(frame, path.source_mac, path.next_hop_mac);
}

Landmarks push_channel_headers(wire::Prepender& frame, const Path& path, const Channel& /*channel*/,
                               wire::ChannelType type, uint32_t remote_label) {
    frame.push32(wire::ach_word(type));
    frame.push32(wire::LabelEntry::make(remote_label, path.oam_tc, true, full_ttl).word);
    const Landmarks landmarks{.demultiplexer = frame.size()};
    for (size_t i = path.tunnel_label_count; i-- > 0;) {
        frame.push32(
            wire::LabelEntry::make(path.tunnel_labels[i], path.oam_tc, false, full_ttl).word);
    }
    push_link_headers(frame, path, wire::ethertype::mpls, path.oam_tc);
    return landmarks;
}

wire::IpHeader unroutable_header(const Path& path, uint32_t random) {
    wire::IpHeader header{.source = path.local_address,
                          .destination = {.is_v6 = path.local_address.is_v6},
                          .dscp = path.oam_dscp};
    uint8_t* address = header.destination.octets.data();
    if (header.destination.is_v6) {
        wire::store16(address + 10, 0xffff);
        address += 12;
    }
    // The host part is neither all zeros nor all ones.
    wire::store32(address, 127U << 24 | (1 + random % 0xfffffe));
    return header;
}

}  // namespace pwoam::vccv
