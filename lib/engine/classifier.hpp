// SPDX-License-Identifier: BSD-3-Clause
// The first stage of receiving: from the Ethernet header to the PW label. It needs no per-PW state,
// so a whole burst passes it before any large table is read.
#pragma once

#include <bitset>

#include "pwoam/engine/frame.hpp"
#include "pwoam/engine/messages.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::engine {

struct Classified {
    enum class Kind : uint8_t { dropped, labelled, plain_ip };

    Kind kind = Kind::dropped;
    Drop drop = Drop::none;
    uint8_t marks = 0;    // vccv::mark
    uint16_t offset = 0;  // of what follows the label stack, or of the IP header
    uint32_t label = 0;
};

class Classifier {
public:
    Classifier() {
        popped_.set(wire::label::ipv4_explicit_null).set(wire::label::ipv6_explicit_null);
    }

    void set_port(uint8_t port, const PortSettings& settings) { ports_[port] = settings; }
    void set_tunnel_label(uint32_t label, bool ends_here) { popped_[label] = ends_here; }
    const PortSettings& port(uint8_t index) const { return ports_[index]; }

    Classified classify(const Frame& frame) const {
        const wire::Bytes bytes = frame.bytes();
        if (bytes.size() < wire::ethernet_header_size) {
            return dropped(Drop::truncated);
        }
        const PortSettings& settings = ports_[frame.port];
        if (!settings.point_to_point && (bytes[0] & 1) == 0 &&
            std::memcmp(bytes.data(), &settings.mac, sizeof settings.mac) != 0) {
            return dropped(Drop::other_host);
        }
        size_t offset = wire::ethernet_header_size;
        uint16_t type = wire::load16(&bytes[offset - 2]);
        for (unsigned tags = 0; type != wire::ethertype::mpls; ++tags) {
            if (type == wire::ethertype::ipv4 || type == wire::ethertype::ipv6) {
                return plain_ip(offset);
            }
            if (!wire::ethertype::is_vlan(type)) {
                return dropped(Drop::not_oam);
            }
            if (tags == limits::vlan_tags) {
                return dropped(Drop::too_many_vlans);
            }
            offset += wire::vlan_tag_size;
            if (offset > bytes.size()) {
                return dropped(Drop::truncated);
            }
            type = wire::load16(&bytes[offset - 2]);
        }
        return walk_labels(bytes, offset);
    }

private:
    static constexpr unsigned max_labels = limits::tunnel_labels + 2;

    static Classified dropped(Drop reason) { return {.drop = reason}; }
    static Classified plain_ip(size_t offset) {
        return {.kind = Classified::Kind::plain_ip, .offset = static_cast<uint16_t>(offset)};
    }

    // Pops tunnel labels until it meets one that must be a PW's.
    Classified walk_labels(wire::Bytes bytes, size_t offset) const {
        uint8_t marks = 0;
        for (unsigned depth = 0; depth < max_labels; ++depth) {
            if (offset + wire::LabelEntry::size > bytes.size()) {
                return dropped(Drop::truncated);
            }
            const wire::LabelEntry entry{wire::load32(&bytes[offset])};
            offset += wire::LabelEntry::size;
            if (popped_[entry.label()]) {
                if (entry.bottom()) {
                    return plain_ip(offset);
                }
            } else if (entry.label() >= limits::min_label) {
                return below_pw_label(bytes, offset, entry, marks);
            } else if (entry.label() == wire::label::router_alert && !entry.bottom()) {
                marks = vccv::mark::router_alert;
            } else {
                break;
            }
        }
        return dropped(Drop::label_stack);
    }

    // One label may follow the PW's: a GAL or a flow label (RFC 7708 section 4).
    static Classified below_pw_label(wire::Bytes bytes, size_t offset, wire::LabelEntry pw,
                                     uint8_t marks) {
        marks |= pw.ttl() <= 1 ? vccv::mark::ttl_expired : 0;
        if (!pw.bottom()) {
            if (offset + wire::LabelEntry::size > bytes.size()) {
                return dropped(Drop::truncated);
            }
            const wire::LabelEntry last{wire::load32(&bytes[offset])};
            offset += wire::LabelEntry::size;
            const bool gal = last.label() == wire::label::gal;
            if (!last.bottom() || (!gal && last.label() < limits::min_label)) {
                return dropped(Drop::label_stack);
            }
            marks |= gal ? vccv::mark::gal : vccv::mark::flow_label;
        }
        return {.kind = Classified::Kind::labelled,
                .marks = marks,
                .offset = static_cast<uint16_t>(offset),
                .label = pw.label()};
    }

    std::array<PortSettings, limits::open_ports> ports_{};
    std::bitset<limits::max_label + 1> popped_;
};

}  // namespace pwoam::engine
