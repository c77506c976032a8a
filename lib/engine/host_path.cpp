// SPDX-License-Identifier: BSD-3-Clause
#include "host_path.hpp"

namespace pwoam::engine {
namespace {

bool is_ipv4_fragment(wire::Bytes packet) {
    return packet.size() >= wire::ipv4_header_size && packet[0] >> 4 == 4 &&
           (wire::load16(&packet[6]) & 0x3fff) != 0;
}

// RFC 4861 section 4.
bool is_neighbour_discovery(const wire::IpPacket& packet) {
    return packet.protocol == wire::protocol::icmpv6 && !packet.payload.empty() &&
           packet.payload[0] >= 133 && packet.payload[0] <= 137;
}

// The size of a label stack, or of as much of it as there is.
size_t stack_size(wire::Bytes bytes) {
    size_t size = 0;
    for (bool bottom = false; !bottom && size + wire::LabelEntry::size <= bytes.size();
         size += wire::LabelEntry::size) {
        bottom = wire::LabelEntry{wire::load32(&bytes[size])}.bottom();
    }
    return size;
}

}  // namespace

HostPath::Kind HostPath::kind_of(wire::Bytes frame) {
    const size_t header_size = wire::link_header_size(frame);
    const uint16_t type = wire::load16(&frame[header_size - 2]);
    if (type != wire::ethertype::ipv4 && type != wire::ethertype::ipv6) {
        return type == wire::ethertype::arp ? neighbour : other;
    }
    wire::IpPacket packet{};
    if (wire::parse_ip(frame.subspan(header_size), packet) != Drop::none) {
        return other;
    }
    wire::UdpDatagram datagram{};
    if (packet.protocol == wire::protocol::l2tp ||
        (packet.protocol == wire::protocol::udp &&
         wire::parse_udp(packet, datagram) == Drop::none &&
         (datagram.destination_port == wire::l2tp::udp_port ||
          datagram.source_port == wire::l2tp::udp_port))) {
        return l2tp;
    }
    if (packet.protocol == wire::protocol::tcp) {
        return tcp;
    }
    return is_neighbour_discovery(packet) ? neighbour : other;
}

bool HostPath::admit(Policers& policers, wire::Bytes frame, Time now) {
    static constexpr std::array<Rate, kinds> rates{Rate::of(2000, 1000), Rate::of(50'000, 8000),
                                                   Rate::of(50'000, 4000), Rate::of(5000, 1000)};
    const Kind kind = kind_of(frame);
    return policers[kind].admit(rates[kind], now);
}

Drop HostPath::to_host(Frame& frame, const Classified& found, Drop refusal, Time now) {
    // Whatever came out of an MPLS tunnel in IP could have been sent by anybody.
    if ((refusal != Drop::not_oam && refusal != Drop::bad_ip) ||
        (found.psn != vccv::Psn::mpls && !is_l2tp(found.psn))) {
        return refusal;
    }
    Port& port = ports_[frame.port];
    const size_t header_size = wire::link_header_size(frame.bytes());
    const bool tagged = header_size > wire::ethernet_header_size;
    if (!port.vlans[tagged ? wire::load16(frame.data + wire::ethernet_header_size) & 0xfff : 0]) {
        return refusal;
    }
    const wire::Bytes payload = frame.bytes().subspan(header_size);
    const bool labelled = wire::load16(frame.data + header_size - 2) == wire::ethertype::mpls;
    const size_t labels_size = labelled ? stack_size(payload) : 0;
    if (refusal == Drop::bad_ip && !is_ipv4_fragment(payload.subspan(labels_size))) {
        return refusal;
    }
    if (labelled) {
        // The classifier has found an IP header below the labels.
        const bool is_v6 = payload[labels_size] >> 4 == 6;
        std::memmove(frame.data + labels_size, frame.data, header_size);
        frame.set({frame.data + labels_size, frame.length - labels_size}, frame.port);
        wire::store16(frame.data + header_size - 2, wire::ethertype::of_ip(is_v6));
    }
    if (!admit(port.inbound, frame.bytes(), now)) {
        return Drop::policed_host;
    }
    // A point-to-point port takes any destination, but the kernel does not.
    if ((frame.data[0] & 1) == 0) {
        std::ranges::copy(classifier_.port(frame.port).mac.octets, frame.data);
    }
    frame.verdict = Verdict::to_host;
    ++counters_.to_host;
    return Drop::none;
}

Drop HostPath::from_host(uint8_t port, wire::Bytes bytes, Frame& frame, Time now) {
    if (bytes.size() < wire::ethernet_header_size) {
        return Drop::truncated;
    }
    if (bytes.size() - wire::link_header_size(bytes) > classifier_.port(port).mtu) {
        return Drop::port_mtu;
    }
    // CFM is our MEPs', which keep their own pace.
    const bool is_cfm =
        wire::load16(&bytes[wire::link_header_size(bytes) - 2]) == wire::ethertype::cfm;
    if (!is_cfm && !admit(ports_[port].outbound, bytes, now)) {
        return Drop::policed_host;
    }
    std::fill_n(frame.data, wire::min_frame_size, 0);
    std::ranges::copy(bytes, frame.data);
    frame.set({frame.data, std::max(bytes.size(), wire::min_frame_size)}, port);
    frame.verdict = Verdict::forward;
    counters_.from_host += is_cfm ? 0 : 1;
    return Drop::none;
}

}  // namespace pwoam::engine
