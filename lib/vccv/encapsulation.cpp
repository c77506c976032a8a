// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/vccv/encapsulation.hpp"

#include "pwoam/wire/ethernet.hpp"
#include "pwoam/wire/gre.hpp"

namespace pwoam::vccv {
namespace {

using wire::LabelEntry;
using wire::Prepender;

constexpr uint8_t full_ttl = 255;

// What OAM and data frames set differently in the headers that they share.
struct Marking {
    uint8_t tc = 0;
    uint8_t dscp = 0;
    uint32_t flow_label = 0;
    std::optional<Cc> channel;
    bool expires = false;  // the PW label's TTL is 1
};

void push_message_header(Prepender& frame, const Channel& channel, wire::ChannelType type,
                         const wire::Flow& flow) {
    if (channel.cc == Cc::v_bit && channel.draft_avps) {
        const DraftAvps& avps = *channel.draft_avps;
        frame.push16(type == wire::ChannelType::bfd ? avps.bfd_type : avps.icmp_type);
        frame.push16(avps.vendor);
        frame.push16(frame.size() + 2);
        frame.push32(wire::l2tp::v_bit);
        return;
    }
    if (channel.cc == Cc::v_bit) {
        frame.push32(wire::l2tp::v_bit | static_cast<uint16_t>(type));
        return;
    }
    const bool is_ip = type == wire::ChannelType::ipv4 || type == wire::ChannelType::ipv6;
    if (channel.control_word || channel.cc == Cc::gal || !is_ip) {
        frame.push32(wire::ach_word(type));
    }
    // The pseudo header looks like the start of a data frame, control word and all.
    if (channel.cc == Cc::offset && channel.control_word) {
        wire::push_flow_headers(frame, flow, channel.offset_size - wire::control_word_size);
        frame.push32(0);
    } else if (channel.cc == Cc::offset) {
        wire::push_flow_headers(frame, flow, channel.offset_size);
    }
}

size_t push_labels(Prepender& frame, const Path& path, const Channel& channel, uint32_t label,
                   const Marking& marking) {
    const size_t payload_size = frame.size();
    // The GAL takes the flow label's place (RFC 7708 section 4).
    if (marking.channel == Cc::gal) {
        frame.push32(LabelEntry::make(wire::label::gal, marking.tc, true, 1).word);
    } else if (channel.flow_label) {
        frame.push32(LabelEntry::make(marking.flow_label, 0, true, 1).word);
    }
    const bool bottom = frame.size() == payload_size;
    frame.push32(LabelEntry::make(label, marking.tc, bottom, marking.expires ? 1 : full_ttl).word);
    const size_t pw_label = frame.size();
    if (marking.channel == Cc::router_alert) {
        frame.push32(LabelEntry::make(wire::label::router_alert, marking.tc, false, full_ttl).word);
    }
    for (size_t i = path.tunnel_label_count; i-- > 0;) {
        frame.push32(LabelEntry::make(path.tunnel_labels[i], marking.tc, false, full_ttl).word);
    }
    return pw_label;
}

// The checksum is left out where it may be (RFC 7510 section 3, RFC 3931 section 4.1.2.3).
size_t push_tunnel_udp(Prepender& frame, const wire::IpHeader& ip, uint16_t source_port,
                       uint16_t destination_port) {
    const size_t udp = frame.size() + wire::udp_header_size;
    if (ip.source.is_v6) {
        wire::push_udp_ip(frame, ip, source_port, destination_port);
        return udp;
    }
    wire::push_udp(frame, source_port, destination_port);
    wire::push_ip(frame, ip, wire::protocol::udp);
    return 0;
}

Landmarks push_tunnel(Prepender& frame, const Path& path, const Channel& channel,
                      const FarEnd& far_end, const Marking& marking) {
    Landmarks landmarks;
    if (is_l2tp(path.psn)) {
        frame.push_bytes(std::span(far_end.cookie).first(channel.remote_cookie_size));
        frame.push32(far_end.demux);
        landmarks.demultiplexer = frame.size();
    } else {
        landmarks.demultiplexer = push_labels(frame, path, channel, far_end.demux, marking);
    }
    const wire::IpHeader ip{path.local_address, path.peer_address, marking.dscp};
    switch (path.psn) {
        case Psn::mpls:
            push_link_headers(frame, path, wire::ethertype::mpls, marking.tc);
            return landmarks;
        case Psn::mpls_ip:
            wire::push_ip(frame, ip, wire::protocol::mpls);
            break;
        case Psn::mpls_gre:
            wire::push_gre(frame);
            wire::push_ip(frame, ip, wire::protocol::gre);
            break;
        case Psn::mpls_udp:
            landmarks.tunnel_udp = push_tunnel_udp(
                frame, ip, wire::dynamic_port(marking.flow_label), wire::mpls_udp_port);
            break;
        case Psn::l2tp_ip:
            wire::push_ip(frame, ip, wire::protocol::l2tp);
            break;
        case Psn::l2tp_udp:
            frame.push32(wire::l2tp::udp_data_header);
            landmarks.tunnel_udp =
                push_tunnel_udp(frame, ip, wire::l2tp::udp_port, path.l2tp_peer_port);
            break;
    }
    push_link_headers(frame, path, wire::ethertype::of_ip(ip.source.is_v6), marking.tc);
    return landmarks;
}

// A circuit's cells or frames must stay in order, so they are all one flow.
uint32_t data_flow_label(const Channel& channel, wire::Bytes payload) {
    return channel.relays_payload ? wire::flow_label_of(channel.oam_flow)
                                  : wire::flow_label_of(payload);
}

// It lets the peer remove what a link pads.
size_t length_field(const Channel& channel, size_t payload_size) {
    const size_t whole = payload_size + wire::control_word_size;
    if (whole >= wire::unpadded_size || channel.length_field == LengthField::unused) {
        return 0;
    }
    return channel.length_field == LengthField::whole ? whole : payload_size;
}

}  // namespace

Steering steering_for(const Path& path, const wire::Flow& flow) {
    return {path.oam_tc, path.oam_dscp, flow, wire::flow_label_of(flow)};
}

bool can_steer(const Path& path, const Channel& channel) {
    return channel.cc == Cc::offset || (channel.flow_label && channel.cc != Cc::gal) ||
           path.psn == Psn::mpls_udp;
}

void push_link_headers(Prepender& frame, const Path& path, uint16_t ethertype, uint8_t priority) {
    frame.push16(ethertype);
    for (size_t i = path.vlans.size(); i-- > 0;) {
        if (path.vlans[i] != 0) {
            wire::push_vlan_tag(frame, path.vlans[i], priority);
        }
    }
    wire::push_macs(frame, path.source_mac, path.next_hop_mac);
}

Landmarks push_channel_headers(Prepender& frame, const Path& path, const Channel& channel,
                               wire::ChannelType type, const FarEnd& far_end,
                               const Steering& steering) {
    Marking marking{steering.tc, steering.dscp, steering.flow_label, channel.cc,
                    channel.cc == Cc::ttl || channel.cc == Cc::offset};
    if (type == wire::ChannelType::pw_status) {  // RFC 6478 section 5.4.1
        frame.push32(wire::ach_word(type));
        marking.channel = channel.control_word ? Cc::ach : Cc::gal;
        marking.expires = true;
    } else {
        push_message_header(frame, channel, type, steering.flow);
    }
    return push_tunnel(frame, path, channel, far_end, marking);
}

[[gnu::flatten]] void push_data_headers(Prepender& frame, const Path& path, const Channel& channel,
                                        const FarEnd& far_end, uint32_t sequence, uint8_t flags) {
    const bool hashed = channel.flow_label || path.psn == Psn::mpls_udp;
    const Marking marking{path.data_tc, path.data_dscp,
                          hashed ? data_flow_label(channel, frame.bytes()) : 0};
    if (channel.control_word && is_l2tp(path.psn)) {
        frame.push32(channel.sequencing ? wire::l2tp::sequence_bit | sequence : 0);
    } else if (channel.control_word) {
        const size_t length = length_field(channel, frame.size());
        frame.push16(channel.sequencing ? sequence : 0);
        frame.push16(flags << 8 | length);
    }
    push_tunnel(frame, path, channel, far_end, marking);
}

int customer_mtu(const Path& path, const Channel& channel, size_t message_size) {
    std::array<uint8_t, max_headers_size + wire::min_frame_size> buffer{};
    const std::span payload(&buffer[max_headers_size], wire::min_frame_size);
    Prepender oam(payload, max_headers_size);
    Prepender data(payload, max_headers_size);
    push_channel_headers(oam, path, channel, wire::ChannelType::ipv4, {},
                         steering_for(path, channel.oam_flow));
    push_data_headers(data, path, channel, {}, 0);
    const size_t ethernet = wire::ethernet_header_size + (channel.tagged ? wire::vlan_tag_size : 0);
    return static_cast<int>(message_size + oam.size()) - static_cast<int>(data.size() + ethernet);
}

size_t max_message_size(const Channel& channel) {
    return channel.draft_avps ? wire::l2tp::max_avp_size - wire::l2tp::avp_header_size
                              : limits::max_mtu;
}

wire::IpHeader unroutable_header(const Path& path, uint32_t random) {
    const wire::IpAddress source = path.oam_addresses().local;
    wire::IpHeader header{source, {.is_v6 = source.is_v6}, path.oam_dscp};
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
