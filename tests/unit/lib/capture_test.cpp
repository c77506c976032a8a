// SPDX-License-Identifier: BSD-3-Clause
// Real routers' BFD packets and customer frames must be read as tshark and the RFCs read them.
#include "captures.hpp"
#include "engine/classifier.hpp"
#include "kinds.hpp"

namespace pwoam::engine {
namespace {

constexpr std::string_view fields =
    "frame.number ip.src ipv6.src ip.dst ipv6.dst ip.ttl ipv6.hlim udp.srcport udp.dstport "
    "bfd.diag bfd.sta bfd.flags.p bfd.flags.f bfd.flags.c bfd.flags.a bfd.flags.d "
    "bfd.detect_time_multiplier bfd.message_length bfd.my_discriminator bfd.your_discriminator "
    "bfd.desired_min_tx_interval bfd.required_min_rx_interval bfd.required_min_echo_interval";

bool is_bfd(const wire::UdpDatagram& udp) {
    return udp.destination_port == bfd::single_hop_port ||
           udp.destination_port == bfd::multihop_port || udp.source_port == bfd::seamless_port;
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

// Of a frame with neither tags nor IP options.
wire::Bytes udp_payload(std::span<uint8_t> frame) {
    return frame.subspan(frame[12] == 0x86 ? 62 : 42);
}

TEST_F(Captures, EachReflectorsReplyBringsItsInitiatorUp) {
    int replies = 0;
    read("td-bfd-sbfd.pcap", [&](std::span<uint8_t> frame) {
        bfd::Packet reply;
        ASSERT_EQ(bfd::parse(udp_payload(frame), reply), Drop::none);
        bfd::Initiator initiator(reply.your_discriminator, reply.my_discriminator, {});
        EXPECT_EQ(initiator.receive(reply), Drop::none);
        EXPECT_EQ(initiator.status().state, bfd::State::up);
        EXPECT_EQ(initiator.status().tx_interval.count(), 1'000'000U) << "Required Min RX is 0";
        EXPECT_EQ(bfd::Reflector{reply.your_discriminator}.check(reply), Drop::sbfd_loop);
        ++replies;
    });
    EXPECT_EQ(replies, 20);
}

TEST_F(Captures, ATestersPasswordIsVerified) {
    int packets = 0;
    read("td-bfd-raw-auth-simple.pcap", [&](std::span<uint8_t> frame) {
        for (const std::string_view password : {"secret", "secreT", "secre", "secrets"}) {
            const bfd::KeyChain chain{1, 0, {test::key(2, bfd::AuthType::password, password)}};
            EXPECT_EQ(bfd::Authenticator().verify(chain, udp_payload(frame).first(33), {}),
                      password == "secret");
        }
        ++packets;
    });
    EXPECT_EQ(packets, 15);
}

struct DataCapture {
    const char* file;
    test::Kind kind;
    std::vector<uint32_t> pws;
    std::vector<uint32_t> tunnel_labels;
    std::map<size_t, int> frames_by_header_size;
};

// The engine stands in for whichever router each frame went to.
void expect_forwarded(const DataCapture& capture, std::span<uint8_t> frame,
                      std::map<size_t, int>& seen) {
    test::Lab lab;
    Profile profile = capture.kind.profile(test::Side::a);
    profile.channel.local_cookie_size = 0;
    if (is_l2tp(capture.kind.psn)) {
        profile.path.peer_address = wire::IpAddress::from(frame.subspan(26, 4));
        profile.path.local_address = wire::IpAddress::from(frame.subspan(30, 4));
    }
    lab.a.apply(SetPort{0, {.point_to_point = true}});
    lab.a.apply(SetProfile{0, profile});
    for (const uint32_t label : capture.tunnel_labels) {
        lab.a.apply(SetTunnelLabel{label, true});
    }
    Slot slot = 0;
    for (const uint32_t demux : capture.pws) {
        ++slot;
        lab.a.apply(AddSession{{slot, 1}, 0, demux, demux, slot, {}, {.circuit = Circuit{1}}});
    }
    const Drop drop = lab.a.inject({frame.begin(), frame.end()});
    if (lab.a.last_injected.verdict != Verdict::forward) {
        EXPECT_EQ(name(drop), "not-oam");
        return;
    }
    const test::Octets& customers = lab.a.last_octets;
    EXPECT_TRUE(std::ranges::equal(customers, frame.last(customers.size())));
    ++seen[frame.size() - customers.size()];
}

TEST_F(Captures, CustomerFramesComeOutWhole) {
    using vccv::Psn;
    const std::vector<DataCapture> captures{
        {"pl-eompls.pcap", {}, {16}, {18, 19}, {{26, 30}}},
        {"ac-pw-no-cw.pcapng",
         {.control_word = false},
         {100, 200},
         {2125, 2127},
         {{22, 4}, {26, 3}}},
        {"pl-l2tpv3-ip-data.pcap",
         {.psn = Psn::l2tp_ip, .control_word = false},
         {0x9652, 0xf00d},
         {},
         {{38, 25}}},
        {"pl-l2tpv3-udp-arp.pcap", {.psn = Psn::l2tp_udp}, {3000}, {}, {{54, 3}}}};
    for (const DataCapture& capture : captures) {
        SCOPED_TRACE(capture.file);
        std::map<size_t, int> seen;
        read(capture.file,
             [&](std::span<uint8_t> frame) { expect_forwarded(capture, frame, seen); });
        EXPECT_EQ(seen, capture.frames_by_header_size);
    }
}

}  // namespace
}  // namespace pwoam::engine
