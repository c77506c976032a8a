// SPDX-License-Identifier: BSD-3-Clause
#include "control/tap_vlans.hpp"

#include "pwoam/wire/ip.hpp"

namespace pwoam::control {
namespace {

constexpr size_t max_learnt = 8192;
constexpr uint8_t network_control_priority = 6;

wire::MacAddress mac_at(wire::Bytes frame, size_t offset) {
    return wire::load_raw<wire::MacAddress>(&frame[offset]);
}

// The address that an untagged frame is for, or that it asks about.
std::optional<wire::IpAddress> target_of(wire::Bytes frame) {
    constexpr uint8_t neighbour_solicitation = 135;
    const wire::Bytes packet = frame.subspan(wire::ethernet_header_size);
    const auto at = [&](size_t offset, size_t size) {
        return offset + size <= packet.size()
                   ? std::optional(wire::IpAddress::from(packet.subspan(offset, size)))
                   : std::nullopt;
    };
    switch (wire::load16(&frame[wire::macs_size])) {
        case wire::ethertype::arp:
            return at(24, 4);
        case wire::ethertype::ipv4:
            return at(16, 4);
        case wire::ethertype::ipv6: {
            const bool solicits = packet.size() > wire::ipv6_header_size &&
                                  packet[6] == wire::protocol::icmpv6 &&
                                  packet[wire::ipv6_header_size] == neighbour_solicitation;
            return at(solicits ? wire::ipv6_header_size + 8 : 24, 16);
        }
        default:
            return std::nullopt;
    }
}

}  // namespace

void TapVlans::assign(const wire::IpAddress& address, const Vlans& vlans) {
    by_address_[address] = vlans;
    in_use_.insert(vlans);
}

std::set<uint16_t> TapVlans::outer_vlans() const {
    std::set<uint16_t> outer{0};
    for (const Vlans& vlans : in_use_) {
        outer.insert(vlans.empty() ? 0 : vlans.front());
    }
    return outer;
}

wire::Bytes TapVlans::untag(wire::Bytes frame) {
    if (all_untagged()) {
        return frame;
    }
    Vlans vlans;
    for (size_t offset = wire::ethernet_header_size; offset < wire::link_header_size(frame);
         offset += wire::vlan_tag_size) {
        vlans.push_back(wire::load16(&frame[offset]) & 0xfff);
    }
    if (!vlans.empty() && !in_use_.contains(vlans)) {
        return frame;
    }
    if (learnt_.size() == max_learnt) {
        learnt_.clear();
    }
    if (const wire::MacAddress source = mac_at(frame, sizeof source); !source.is_group()) {
        learnt_[source] = vlans;
    }
    return rebuild(frame, vlans.size(), {});
}

void TapVlans::tag(wire::Bytes frame, const std::function<void(wire::Bytes)>& send) {
    if (all_untagged() || frame.size() < wire::ethernet_header_size ||
        wire::link_header_size(frame) > wire::ethernet_header_size) {
        send(frame);
    } else if (const Vlans* known = vlans_for(frame)) {
        send(rebuild(frame, 0, *known));
    } else {
        for (const Vlans& vlans : in_use_) {
            send(rebuild(frame, 0, vlans));
        }
    }
}

// The address comes first, since a router has the same MAC on all its VLANs.
const TapVlans::Vlans* TapVlans::vlans_for(wire::Bytes frame) const {
    const auto target = target_of(frame);
    if (const auto found = target ? by_address_.find(*target) : by_address_.end();
        found != by_address_.end()) {
        return &found->second;
    }
    const auto found = learnt_.find(mac_at(frame, 0));
    return found != learnt_.end() ? &found->second : nullptr;
}

wire::Bytes TapVlans::rebuild(wire::Bytes frame, size_t old_tags, const Vlans& new_tags) {
    const wire::Bytes rest = frame.subspan(wire::macs_size + old_tags * wire::vlan_tag_size);
    const size_t headroom = wire::macs_size + new_tags.size() * wire::vlan_tag_size;
    rebuilt_.resize(headroom + rest.size());
    wire::Prepender built({rebuilt_.data() + rebuilt_.size(), size_t{0}}, rebuilt_.size());
    built.push_bytes(rest);
    for (size_t i = new_tags.size(); i > 0; --i) {
        wire::push_vlan_tag(built, new_tags[i - 1], network_control_priority);
    }
    built.push_bytes(frame.first(wire::macs_size));
    return rebuilt_;
}

}  // namespace pwoam::control
