// SPDX-License-Identifier: BSD-3-Clause
// Real routers' BFD packets must parse to the values that tshark shows.
#include "captures.hpp"
#include "engine/classifier.hpp"

namespace pwoam::engine {
namespace {

constexpr std::string_view fields =
    "frame.number ip.src ipv6.src ip.dst ipv6.dst ip.ttl ipv6.hlim udp.srcport udp.dstport "
    "bfd.diag bfd.sta bfd.flags.p bfd.flags.f bfd.flags.c bfd.flags.a bfd.flags.d "
    "bfd.detect_time_multiplier bfd.message_length bfd.my_discriminator bfd.your_discriminator "
    "bfd.desired_min_tx_interval bfd.required_min_rx_interval bfd.required_min_echo_interval";

bool is_bfd(const wire::UdpDatagram& udp) {
    constexpr uint16_t reflector_port = 7784;
    return udp.destination_port == bfd::single_hop_port ||
           udp.destination_port == bfd::multihop_port || udp.source_port == reflector_port;
}

// In tshark's notation. Empty if the frame is not valid BFD.
std::string describe(const Classifier& classifier, const Frame& frame) {
    Classified found;
    classifier.classify(frame, found);
    wire::IpPacket ip{};
    wire::UdpDatagram udp{};
    bfd::Packet packet;
    if (found.kind != Classified::Kind::plain_ip ||
        wire::parse_ip(frame.bytes().subspan(found.offset), ip) != Drop::none ||
        ip.protocol != wire::protocol::udp || wire::parse_udp(ip, udp) != Drop::none ||
        !is_bfd(udp) || bfd::parse(udp.payload, packet) != Drop::none) {
        return {};
    }
    return fmt::format(
        "{} {} {} {} {} {:#04x} {:#04x} {:d} {:d} {:d} {:d} {:d} {} {} {:#010x} {:#010x} {} {} {}",
        to_string(ip.source()), to_string(ip.destination()), ip.ttl, udp.source_port,
        udp.destination_port, static_cast<int>(packet.diagnostic), static_cast<int>(packet.state),
        packet.poll, packet.final, packet.control_plane_independent, packet.authenticated,
        packet.demand, packet.timers.multiplier, packet.length, packet.my_discriminator,
        packet.your_discriminator, packet.timers.desired_tx.count(),
        packet.timers.required_rx.count(), packet.required_echo_rx.count());
}

using test::Captures;

TEST_F(Captures, BfdParsesToWhatTsharkShows) {
    Classifier classifier;
    classifier.set_port(0, {.point_to_point = true});
    expect_as_tshark("bfd", "bfd", fields, [&](std::span<uint8_t> frame) {
        return describe(classifier, {frame.data(), static_cast<uint16_t>(frame.size())});
    });
}

}  // namespace
}  // namespace pwoam::engine
