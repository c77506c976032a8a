// SPDX-License-Identifier: BSD-3-Clause
// Turns the installed header's options into the engine's. What is wrong throws, with the cause.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "pwoam/engine/messages.hpp"
#include "pwoam/pwoam.hpp"

namespace pwoam::embed {

inline void require(bool holds, const char* otherwise) {
    if (!holds) {
        throw std::invalid_argument(otherwise);
    }
}

inline void require_unused(const Reserved& reserved) {
    require(reserved == Reserved{}, "an option is set that this version of libpwoam does not have");
}

inline void require_label(uint32_t label) {
    require(label >= limits::min_label && label <= limits::max_label,
            "a label must be 16 to 1048575");
}

inline bfd::Timers timers_of(const BfdTimers& timers) {
    for (const auto interval : {timers.tx_interval, timers.rx_interval}) {
        require(interval >= bfd::min_interval && interval <= bfd::max_interval,
                "an interval must be 1 ms to 1 minute");
    }
    require(timers.multiplier != 0, "the multiplier must be 1 to 255");
    return {Interval(timers.tx_interval), Interval(timers.rx_interval), timers.multiplier};
}

inline vccv::Path path_of(const PeerOptions& peer) {
    require_unused(peer.reserved);
    require(peer.port < limits::open_ports, "the port must be 0 to 31");
    require(peer.local_mac != Mac{} && peer.next_hop_mac != Mac{},
            "a peer needs local_mac and next_hop_mac");
    require(std::ranges::max(peer.vlans) <= 4094, "a VLAN must be 1 to 4094, or 0 for none");
    require(peer.vlans[0] != 0 || peer.vlans[1] == 0, "an inner VLAN needs an outer one");
    require(peer.traffic_class <= 7, "the traffic class must be 0 to 7");
    require(peer.tunnel_labels.size() <= limits::tunnel_labels, "more than 8 tunnel labels");
    vccv::Path path{.port = static_cast<uint8_t>(peer.port),
                    .source_mac = {peer.local_mac},
                    .next_hop_mac = {peer.next_hop_mac},
                    .vlans = peer.vlans,
                    .oam_tc = peer.traffic_class};
    for (const uint32_t label : peer.tunnel_labels) {
        if (label != wire::label::ipv4_explicit_null && label != wire::label::ipv6_explicit_null) {
            require_label(label);
        }
        path.tunnel_labels[path.tunnel_label_count++] = label;
    }
    if (peer.local_address != nullptr) {
        const auto address = wire::IpAddress::parse(peer.local_address);
        require(address.has_value(), "local_address is not an IPv4 or IPv6 address");
        path.local_address = *address;
        path.peer_address.is_v6 = address->is_v6;
    }
    return path;
}

// The ways to carry BFD are few, so each has a number: channel, format and control word.
inline constexpr unsigned channel_kinds = 16;

inline vccv::Channel channel_of(unsigned kind) {
    const vccv::Cc cc = vccv::all_cc[kind >> 2];
    const vccv::CvSet cv{(kind & 2) != 0 ? vccv::Cv::bfd_udp : vccv::Cv::bfd_raw};
    return {.control_word = (kind & 1) != 0,
            .accepted = {{cc}, cv},
            .cc = cc,
            .cv = cv,
            .takes_flow_label = true};
}

inline unsigned channel_kind_of(const PwOptions& pw) {
    require(pw.channel >= ControlChannel::ach && pw.channel <= ControlChannel::gal,
            "unknown control channel");
    require(pw.format <= BfdFormat::udp, "unknown BFD format");
    const bool udp = pw.format == BfdFormat::udp;
    const unsigned index = static_cast<unsigned>(pw.channel) - 1;
    const vccv::Cc cc = vccv::all_cc[index];
    const vccv::Cv cv = udp ? vccv::Cv::bfd_udp : vccv::Cv::bfd_raw;
    const vccv::Carrier carrier{.control_word = pw.control_word};
    if (const auto why = why_unusable(cc, carrier)) {
        throw std::invalid_argument(fmt::format("{} {}", name(cc), *why));
    }
    if (const auto why = why_unusable(cv, cc, carrier)) {
        throw std::invalid_argument(fmt::format("{} {}", name(cv), *why));
    }
    return index << 2 | (udp ? 2 : 0) | (pw.control_word ? 1 : 0);
}

}  // namespace pwoam::embed
