// SPDX-License-Identifier: BSD-3-Clause
// The first stage of receiving: from the Ethernet header to the PW's label or session ID. It needs
// no per-PW state, so a whole burst passes it before any large table is read.
#pragma once

#include <bit>

#include "popped_labels.hpp"
#include "pwoam/engine/frame.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "pwoam/wire/gre.hpp"

namespace pwoam::engine {

// Positions are offsets in the frame.
struct Classified {
    enum class Kind : uint8_t { dropped, pseudowire, plain_ip, on_circuit_port };

    Kind kind = Kind::dropped;
    Drop drop = Drop::none;
    uint8_t marks = 0;  // vccv::mark
    vccv::Psn psn = vccv::Psn::mpls;
    uint16_t offset = 0;  // of what follows the label stack or session ID, or of the IP header
    uint16_t end = 0;
    uint32_t demux = 0;
    uint16_t addresses = 0;  // of an IP tunnel
    bool is_v6 = false;
};

class Classifier {
public:
    explicit Classifier(bool use_vectors = true) : use_vectors_(use_vectors && cpu_has_vectors()) {}

    static bool cpu_has_vectors();

    void set_port(uint8_t port, const PortSettings& settings) { ports_[port] = settings; }
    void set_tunnel_label(uint32_t label, bool ends_here) { popped_.set(label, ends_here); }
    const PortSettings& port(uint8_t index) const { return ports_[index]; }

    // Up to max_burst frames. One on a port with circuits may be a customer's, and is not read.
    [[gnu::flatten]] void classify(std::span<const Frame> frames, Classified* found) const {
        if (frames.empty()) {
            return;
        }
        uint64_t left = UINT64_MAX >> (64 - frames.size());
        if (use_vectors_ && !ports_[frames[0].port].has_circuits) {
            left &= ~classify_in_vectors(frames, found);
        }
        for (; left != 0; left &= left - 1) {
            const int i = std::countr_zero(left);
            if (ports_[frames[i].port].has_circuits) {
                found[i].kind = Kind::on_circuit_port;
            } else {
                classify(frames[i], found[i]);
            }
        }
    }

    // For a frame from the core.
    [[gnu::flatten]] void classify(const Frame& frame, Classified& found) const {
        // Field by field: assigning the whole makes g++ build it on the stack, and stall.
        found.kind = Kind::dropped;
        found.marks = 0;
        found.psn = vccv::Psn::mpls;
        found.end = frame.length;
        found.drop = from_ethernet(frame, found);
        if (found.drop != Drop::none) [[unlikely]] {
            found.kind = Classified::Kind::dropped;
        }
    }

private:
    using Kind = Classified::Kind;
    static constexpr unsigned max_labels = limits::tunnel_labels + 2;
    static_assert(max_burst <= 64);

    // Returns a bit for each frame that it has classified.
    uint64_t classify_in_vectors(std::span<const Frame> frames, Classified* found) const;

    Drop from_ethernet(const Frame& frame, Classified& found) const {
        const wire::Bytes bytes = frame.bytes();
        if (bytes.size() < wire::ethernet_header_size) [[unlikely]] {
            return Drop::truncated;
        }
        const PortSettings& settings = ports_[frame.port];
        if (!settings.point_to_point &&
            std::memcmp(bytes.data(), &settings.mac, sizeof settings.mac) != 0 &&
            (bytes[0] & 1) == 0) [[unlikely]] {
            return Drop::other_host;
        }
        size_t offset = wire::ethernet_header_size;
        uint16_t type = wire::load16(&bytes[offset - 2]);
        for (unsigned tags = 0; wire::ethertype::is_vlan(type); ++tags) {
            if (tags == limits::vlan_tags) {
                return Drop::too_many_vlans;
            }
            offset += wire::vlan_tag_size;
            if (offset > bytes.size()) {
                return Drop::truncated;
            }
            type = wire::load16(&bytes[offset - 2]);
        }
        if (type == wire::ethertype::mpls) [[likely]] {
            const Drop drop = walk_labels(bytes, offset, found);
            if (found.kind != Kind::plain_ip) [[likely]] {
                return drop;
            }
            offset = found.offset;
        } else if (type != wire::ethertype::ipv4 && type != wire::ethertype::ipv6) {
            return Drop::not_oam;
        }
        return from_ip(bytes, offset, settings, found);
    }

    Drop from_ip(wire::Bytes bytes, size_t offset, const PortSettings& settings,
                 Classified& found) const {
        wire::IpPacket packet;
        if (const Drop drop = wire::parse_ip(bytes.subspan(offset), packet); drop != Drop::none) {
            return drop;
        }
        wire::Bytes inner = packet.payload;
        found.psn = tunnel_of(packet);
        if (found.psn == vccv::Psn::mpls) {
            found.kind = Kind::plain_ip;
            found.offset = offset;
            return Drop::none;
        }
        const Drop drop = found.psn == vccv::Psn::mpls_gre ? wire::skip_gre(inner)
                          : packet.protocol == wire::protocol::udp
                              ? skip_udp(packet, settings, inner)
                              : Drop::none;
        if (drop != Drop::none) [[unlikely]] {
            return drop;
        }
        const size_t start = inner.data() - bytes.data();
        found.end = start + inner.size();
        found.addresses = packet.addresses - bytes.data();
        found.is_v6 = packet.is_v6;
        return is_l2tp(found.psn) ? read_session(bytes.first(found.end), start, found)
                                  : walk_labels(bytes.first(found.end), start, found);
    }

    // Psn::mpls for a packet that is no tunnel's.
    static vccv::Psn tunnel_of(const wire::IpPacket& packet) {
        if (packet.protocol == wire::protocol::udp &&
            packet.payload.size() >= wire::udp_header_size) {
            const uint16_t port = wire::load16(&packet.payload[2]);
            return port == wire::mpls_udp_port    ? vccv::Psn::mpls_udp
                   : port == wire::l2tp::udp_port ? vccv::Psn::l2tp_udp
                                                  : vccv::Psn::mpls;
        }
        return packet.protocol == wire::protocol::mpls   ? vccv::Psn::mpls_ip
               : packet.protocol == wire::protocol::gre  ? vccv::Psn::mpls_gre
               : packet.protocol == wire::protocol::l2tp ? vccv::Psn::l2tp_ip
                                                         : vccv::Psn::mpls;
    }

    static Drop skip_udp(const wire::IpPacket& packet, const PortSettings& settings,
                         wire::Bytes& inner) {
        wire::UdpDatagram datagram;
        if (const Drop drop = wire::parse_udp(packet, datagram); drop != Drop::none) {
            return drop;
        }
        inner = datagram.payload;
        return wire::udp_checksum_ok(packet, settings.unfinished_checksums) ? Drop::none
                                                                            : Drop::bad_checksum;
    }

    // RFC 3931 sections 4.1.1.1 and 4.1.2.1.
    static Drop read_session(wire::Bytes bytes, size_t offset, Classified& found) {
        const bool in_udp = found.psn == vccv::Psn::l2tp_udp;
        const size_t end = offset + (in_udp ? 8 : 4);
        if (end > bytes.size()) {
            return Drop::truncated;
        }
        const uint32_t first = wire::load32(&bytes[offset]);
        if (in_udp ? (first & wire::l2tp::control_bit) != 0 : first == 0) {
            return Drop::not_oam;  // a control message
        }
        if (in_udp && (first & wire::l2tp::version_mask) != wire::l2tp::udp_data_header) {
            return Drop::l2tp_header;
        }
        found.kind = Kind::pseudowire;
        found.demux = wire::load32(&bytes[end - 4]);
        found.offset = end;
        return Drop::none;
    }

    // Pops tunnel labels until it meets one that must be a PW's.
    Drop walk_labels(wire::Bytes bytes, size_t offset, Classified& found) const {
        uint8_t marks = 0;
        for (unsigned depth = 0; depth < max_labels; ++depth) {
            if (offset + wire::LabelEntry::size > bytes.size()) [[unlikely]] {
                return Drop::truncated;
            }
            const wire::LabelEntry entry{wire::load32(&bytes[offset])};
            offset += wire::LabelEntry::size;
            if (popped_.has(entry.label())) {
                if (entry.bottom()) {
                    found.kind = Kind::plain_ip;
                    found.offset = offset;
                    return Drop::none;
                }
            } else if (entry.label() >= limits::min_label) [[likely]] {
                return below_pw_label(bytes, offset, entry, marks, found);
            } else if (entry.label() == wire::label::router_alert && !entry.bottom()) {
                marks = vccv::mark::router_alert;
            } else {
                break;
            }
        }
        return Drop::label_stack;
    }

    // One label may follow the PW's: a GAL or a flow label (RFC 7708 section 4).
    static Drop below_pw_label(wire::Bytes bytes, size_t offset, wire::LabelEntry pw, uint8_t marks,
                               Classified& found) {
        marks |= pw.ttl() <= 1 ? vccv::mark::ttl_expired : 0;
        if (!pw.bottom()) {
            if (offset + wire::LabelEntry::size > bytes.size()) {
                return Drop::truncated;
            }
            const wire::LabelEntry last{wire::load32(&bytes[offset])};
            offset += wire::LabelEntry::size;
            const bool gal = last.label() == wire::label::gal;
            if (!last.bottom() || (!gal && last.label() < limits::min_label)) {
                return Drop::label_stack;
            }
            marks |= gal ? vccv::mark::gal : vccv::mark::flow_label;
        }
        found.kind = Kind::pseudowire;
        found.marks = marks;
        found.offset = offset;
        found.demux = pw.label();
        return Drop::none;
    }

    std::array<PortSettings, limits::open_ports> ports_{};
    bool use_vectors_;
    PoppedLabels popped_;
};

}  // namespace pwoam::engine
