// SPDX-License-Identifier: BSD-3-Clause
// Customer frames between a circuit on port 1 and the PW.
#include <gtest/gtest.h>

#include <set>

#include "engine/sequencer.hpp"
#include "kinds.hpp"

namespace pwoam::test {
namespace {

using engine::Verdict;

constexpr uint8_t customer_port = 1;

Octets customer_frame(std::string_view tags = "", size_t payload_size = 46) {
    return hex("0a0000000002 0a0000000001") + hex(tags) + hex("88b5") + Octets(payload_size, 0x5a);
}

struct DataLab : PwLab {
    explicit DataLab(const Kind& kind, const Adjust& adjust = {}, uint16_t vlan_of_a = 0,
                     uint16_t vlan_of_b = 0)
        : PwLab(kind, adjust) {
        attach(a, Side::a, vlan_of_a);
        attach(b, Side::b, vlan_of_b);
    }

    static void attach(Pe& end, Side side, uint16_t vlan) {
        engine::PwSettings settings = pw_settings(side);
        settings.circuit = {customer_port, vlan};
        end.apply(engine::SetPort{customer_port, {.faces_core = false, .has_circuits = true}});
        end.apply(engine::UpdateSession{1, 0, every(50ms), settings});
        end.apply(engine::SetCircuit{*settings.circuit, 0, 1, true});
    }

    static Octets pass(Pe& end, const Octets& frame, uint8_t from, uint8_t to) {
        EXPECT_EQ(name(end.inject(frame, from)), "none");
        EXPECT_EQ(end.last_injected.verdict, Verdict::forward);
        EXPECT_EQ(end.last_injected.port, to);
        return end.last_octets;
    }
    Octets into_pw(const Octets& frame) { return pass(a, frame, customer_port, 0); }
    Octets out_of_pw(const Octets& frame) { return pass(b, frame, 0, customer_port); }
};

void sequenced(engine::Profile& profile) {
    profile.channel.sequencing = true;
}

TEST(Forwarding, CustomerFramesThatMimicOamCrossEveryKindUnchanged) {
    const Octets down = hex("20400318 0a000001 00000000 000f4240 0000c350 00000000");
    for (const Kind& kind : legal_kinds({Cv::bfd_udp})) {
        SCOPED_TRACE(kind.text());
        DataLab lab(kind);
        const Octets in_udp = Datagram{address(1, kind.v6), address(2, kind.v6)}.carrying(down);
        const Octets type = be16(kind.v6 ? 0x57 : 0x21);
        for (const Octets& frame :
             {customer_frame(), in_udp, hex("1000") + type + in_udp, hex("8000") + type + in_udp,
              bottom_label(13, 1) + hex("10000007") + down,
              Octets(60) + hex("1000") + type + in_udp, Octets(64) + in_udp,
              lab.b.wrap(wire::ip_channel_type(kind.v6), in_udp)}) {
            EXPECT_EQ(lab.out_of_pw(lab.into_pw(frame)), frame);
        }
        EXPECT_EQ(lab.a.engine.counters().bfd_rx + lab.b.engine.counters().bfd_rx, 0U);
        EXPECT_EQ(lab.a.engine.session_counters(1).data_tx, 8U);
        EXPECT_EQ(lab.b.engine.session_counters(1).data_rx, 8U);
        ASSERT_FALSE(HasFailure());
    }
}

TEST(Forwarding, NoOamFrameLeavesOnACircuitWhateverWasAdvertised) {
    for (const Kind& kind : legal_kinds({Cv::bfd_udp})) {
        DataLab lab(kind);
        const wire::ChannelType type = wire::ip_channel_type(kind.v6);
        const std::array frames{lab.a.wrap(type, icmp_echo(kind.v6)),
                                lab.a.wrap(type, customer_frame()),
                                lab.a.wrap(wire::ChannelType::bfd, customer_frame())};
        engine::Profile profile = kind.profile(Side::b);
        for (const unsigned channels : {0, 1, 2, 4, 8, 16, 32}) {
            profile.channel.accepted.cc = vccv::CcSet::from_bits(channels);
            lab.b.apply(engine::SetProfile{0, profile});
            for (const Octets& frame : frames) {
                ASSERT_FALSE(frame.empty());
                lab.b.inject(frame);
                ASSERT_NE(lab.b.last_injected.verdict, Verdict::forward) << kind.text();
            }
        }
    }
}

// RFC 4448 section 4.4.1. The tag 8100 0063 is the customer's own.
TEST(Forwarding, TheServiceTagCrossesOnlyATaggedPw) {
    struct Row {
        bool tagged;
        uint16_t vlan_of_a, vlan_of_b;
        const char *in, *on_pw, *out;
    };
    for (const Row& row :
         {Row{false, 0, 0, "81000063", "81000063", "81000063"},
          Row{false, 10, 20, "8100a00a 81000063", "81000063", "81000014 81000063"},
          Row{false, 10, 0, "88a8000a", "", ""},
          Row{true, 10, 20, "8100a00a 81000063", "8100a00a 81000063", "8100a014 81000063"},
          Row{true, 0, 0, "81000063", "81000000 81000063", "81000063"},
          Row{true, 0, 20, "", "81000000", "81000014"}}) {
        DataLab lab(
            {}, [&](engine::Profile& profile) { profile.channel.tagged = row.tagged; },
            row.vlan_of_a, row.vlan_of_b);
        const Octets on_pw = lab.into_pw(customer_frame(row.in));
        EXPECT_EQ(on_pw, hex("020000000002 020000000001 8847 000c91ff 00000000") +
                             customer_frame(row.on_pw));
        EXPECT_EQ(lab.out_of_pw(on_pw), customer_frame(row.out));
    }
}

TEST(Forwarding, NamesEachDrop) {
    DataLab lab({}, [](engine::Profile& profile) { profile.channel.tagged = true; }, 10, 10);
    const Octets frame = customer_frame("8100000a");
    const Octets on_pw = lab.into_pw(frame);
    EXPECT_EQ(lab.a.inject(customer_frame("8100000b"), customer_port), Drop::no_circuit);
    EXPECT_EQ(lab.a.inject(customer_frame(), customer_port), Drop::no_circuit);
    EXPECT_EQ(lab.b.inject(on_pw.slice(0, 22) + customer_frame()), Drop::untagged);
    lab.a.apply(engine::SetFaults{1, {.drop_tx = true}});
    lab.b.apply(engine::SetFaults{1, {.drop_rx = true}});
    EXPECT_EQ(lab.a.inject(frame, customer_port), Drop::fault_tx);
    EXPECT_EQ(lab.b.inject(on_pw), Drop::fault_rx);
    lab.a.apply(engine::RetireSession{1});
    EXPECT_EQ(lab.a.inject(frame, customer_port), Drop::no_circuit);
}

TEST(Forwarding, AFrameOverAnMtuIsCounted) {
    DataLab lab({});
    const Octets longest = lab.into_pw(customer_frame("81000063", 1500));
    EXPECT_EQ(lab.out_of_pw(longest).size(), 1518U);
    EXPECT_EQ(lab.a.inject(customer_frame("", 1501), customer_port), Drop::ac_mtu);
    EXPECT_EQ(lab.b.inject(longest + Octets(1)), Drop::ac_mtu);
    lab.a.apply(engine::SetPort{0, {.mtu = 1522}});
    EXPECT_EQ(lab.into_pw(customer_frame("", 1500)).size(), 1536U);
    EXPECT_EQ(lab.a.inject(customer_frame("81000063", 1497), customer_port), Drop::port_mtu);
    EXPECT_EQ(lab.a.engine.session_counters(1).too_long, 2U);
}

TEST(Forwarding, TheControlWordsLengthRemovesPadding) {
    DataLab lab({});
    for (size_t size = 0; size < 50; ++size) {
        const Octets frame = customer_frame("", size);
        Octets on_pw = lab.into_pw(frame);
        EXPECT_EQ(on_pw.at(19), size < 46 ? size + 18 : 0);
        on_pw.resize(std::max<size_t>(on_pw.size(), 60));
        EXPECT_EQ(lab.out_of_pw(on_pw), frame);
    }
    const Octets on_pw = lab.into_pw(customer_frame("", 4));
    EXPECT_EQ(lab.b.inject(on_pw.with(19, hex("03"))), Drop::control_word);
    EXPECT_EQ(lab.b.inject(on_pw.with(19, hex("17"))), Drop::control_word);
}

TEST(Forwarding, EveryTruncationUnderTheLongestHeadersIsDroppedOrShortened) {
    DataLab lab({.psn = Psn::mpls_udp, .v6 = true, .flow_label = true},
                [](engine::Profile& profile) {
                    profile.channel.tagged = true;
                    profile.path.vlans = {1, 2};
                    profile.path.tunnel_label_count = limits::tunnel_labels;  // all explicit null
                });
    for (const bool v6 : {false, true}) {
        const Octets frame = hex("0a0000000002 0a0000000001 81000063") + hex(v6 ? "86dd" : "0800") +
                             Datagram{address(1, v6), address(2, v6)}.carrying({});
        for (size_t size = 0; size < 14; ++size) {
            EXPECT_EQ(lab.a.inject(frame.slice(0, size), customer_port), Drop::truncated);
        }
        for (size_t size = 14; size <= frame.size(); ++size) {
            EXPECT_EQ(lab.out_of_pw(lab.into_pw(frame.slice(0, size))), frame.slice(0, size));
        }
    }
    DataLab bare({});
    const Octets on_pw = bare.into_pw(customer_frame());
    for (size_t size = 0; size < on_pw.size(); ++size) {
        EXPECT_EQ(bare.b.inject(on_pw.slice(0, size)), size < 36 ? Drop::truncated : Drop::none);
    }
}

TEST(Forwarding, AFlowKeepsOneLabelWhichItsProbesShare) {
    DataLab lab({.flow_label = true});
    std::set<uint32_t> labels;
    for (uint16_t port = 1; port <= 100; ++port) {
        const Datagram flow{address(8, false), address(9, false), port, 2};
        const auto entry = [&](size_t size) {
            const Octets frame =
                hex("0a0000000002 0a0000000001 0800") + flow.carrying(Octets(size));
            return lab.into_pw(frame).slice(18, 4);
        };
        const uint32_t label =
            wire::flow_label_of(wire::Flow{wire::IpAddress::from(flow.source),
                                           wire::IpAddress::from(flow.destination), 17, port, 2});
        EXPECT_EQ(entry(20), be32(label << 12 | 0x101));
        EXPECT_EQ(entry(200), entry(20));
        labels.insert(label);
    }
    EXPECT_GE(labels.size(), 99U);
    EXPECT_GE(*labels.begin(), 16U);
}

TEST(Forwarding, ACircuitsFrameGoesUntouchedToItsOwner) {
    Lab lab(Time(1h), {.worker = 0, .workers = 2});
    lab.a.apply(engine::SetPort{customer_port, {.faces_core = false, .has_circuits = true}});
    lab.a.apply(engine::SetCircuit{{customer_port, 10}, 1, 5, true});
    lab.a.apply(engine::SetCircuit{{customer_port, 10}, 1, 4, false});  // by its former PW
    const Octets frame = customer_frame("8100000a");
    EXPECT_EQ(lab.a.inject(frame, customer_port), Drop::none);
    EXPECT_EQ(lab.a.last_injected.verdict, Verdict::hand_off);
    EXPECT_EQ(lab.a.last_injected.owner, 1);
    EXPECT_EQ(lab.a.last_injected.type, wire::ChannelType::data);
    EXPECT_EQ(lab.a.last_octets, frame);
}

TEST(Forwarding, AWorkerThatHandsOffNeverRanksOamAsACustomers) {
    size_t ranked_low = 0;
    for (const Kind& kind : legal_kinds({Cv::bfd_raw, Cv::bfd_udp})) {
        SCOPED_TRACE(kind.text());
        DataLab lab(kind);
        ASSERT_TRUE(lab.settle());
        const unsigned owner = engine::owner_of(session(Side::b, 1).local_demux, 2);
        Lab other(Time(1h), {.worker = 1 - owner, .workers = 2});
        const auto is_ranked_low = [&](const Octets& frame) {
            other.b.inject(frame);
            EXPECT_EQ(other.b.last_injected.verdict, Verdict::hand_off);
            return other.b.last_injected.type == wire::ChannelType::data;
        };
        EXPECT_FALSE(is_ranked_low(lab.a.sent.back().octets));
        const bool data_is_low = is_ranked_low(lab.into_pw(customer_frame()));
        EXPECT_TRUE(data_is_low || kind.l2tp());
        ranked_low += data_is_low ? 1 : 0;
    }
    EXPECT_GT(ranked_low, 0U);
}

TEST(Sequencing, LateAndRepeatedFramesAreDroppedUntilThePeerHasPlainlyRestarted) {
    for (const Kind& kind : {Kind{}, Kind{.psn = Psn::l2tp_ip, .cc = Cc::v_bit}}) {
        DataLab lab(kind, sequenced);
        std::vector<Octets> frames(40);
        std::ranges::generate(frames, [&] { return lab.into_pw(customer_frame()); });
        const size_t word = frames[0].size() - 64;
        EXPECT_EQ(frames[0].slice(word, 4), hex(kind.l2tp() ? "40000000" : "00000001"));
        EXPECT_EQ(lab.b.inject(frames[30]), Drop::none);
        EXPECT_EQ(lab.b.inject(frames[30]), Drop::out_of_order);
        EXPECT_EQ(lab.b.inject(frames[0].with(word, be32(0))), Drop::none) << "not numbered";
        EXPECT_EQ(lab.b.inject(frames[31]), Drop::none);
        for (size_t i = 0; i < 20; ++i) {
            EXPECT_EQ(lab.b.inject(frames[i]), i < 15 ? Drop::out_of_order : Drop::none) << i;
        }
    }
}

TEST(Sequencing, MplsWrapsToOneAndL2tpToZero) {
    for (const bool l2tp : {false, true}) {
        engine::Sequencer sender;
        engine::Sequencer receiver;
        const uint32_t last = l2tp ? 0xffffff : 0xffff;
        uint32_t refused = 0;
        for (uint32_t number = 0; number != last;) {
            number = sender.next(l2tp);
            refused += number % 1024 == 1023 && !receiver.accept(number, l2tp) ? 1 : 0;
        }
        EXPECT_EQ(refused, 0U);
        const uint32_t first = sender.next(l2tp);
        EXPECT_EQ(first, l2tp ? 0U : 1U);
        EXPECT_TRUE(receiver.accept(first, l2tp));
        EXPECT_FALSE(receiver.accept(last, l2tp));
    }
}

struct HostLab : Lab {
    HostLab() { b.apply(engine::SetHostVlan{0, 0, true}); }

    // Empty if the frame does not go to the kernel.
    Octets to_host(const Octets& frame) {
        b.inject(frame);
        return b.last_injected.verdict == Verdict::to_host ? b.last_octets : Octets{};
    }

    Octets macs = hex("020000000002 020000000001");
    Octets arp = macs + hex("0806 0001 0800 0604 0001") + Octets(20, 0);
    Octets tcp = ip_packet(1, 2, false, 6, Octets(20, 0));
};

TEST(Mirror, TakesWhatIsNotOurs) {
    HostLab lab;
    const Octets fragment = lab.tcp.with(6, hex("2000"));
    const Octets l2tp_control = ip_packet(1, 2, false, 115, hex("00000000 c803000c"));
    for (const Octets& packet : {lab.tcp, fragment, l2tp_control}) {
        const Octets frame = lab.macs + hex("0800") + packet;
        EXPECT_EQ(lab.to_host(frame), frame);
    }
    EXPECT_EQ(lab.to_host(lab.arp), lab.arp);
    EXPECT_EQ(name(lab.b.inject(lab.macs + hex("0800") + lab.tcp.with(0, hex("44")))), "bad-ip");
    EXPECT_EQ(name(lab.b.inject(lab.macs + hex("8847") + bottom_label(999) + lab.tcp)),
              "unknown-label");

    lab.b.apply(engine::SetHostVlan{0, 0, false});
    EXPECT_EQ(name(lab.b.inject(lab.arp)), "not-oam");
}

TEST(Mirror, StripsLabelsThatEndHereOnMirroredVlans) {
    HostLab lab;
    lab.b.apply(engine::SetTunnelLabel{500, true});
    const Octets link = lab.macs + hex("8100 c064");
    const Octets packet = ip_packet(1, 2, true, 6, Octets(20, 0));
    const Octets frame = link + hex("8847") + label(500) + bottom_label(2) + packet;
    EXPECT_EQ(name(lab.b.inject(frame)), "not-oam");

    lab.b.apply(engine::SetHostVlan{0, 100, true});
    EXPECT_EQ(lab.to_host(frame), link + hex("86dd") + packet);
}

TEST(Mirror, AFloodOfTcpLeavesArpAlone) {
    HostLab lab;
    for (int sent = 0; sent < 9000; ++sent) {
        lab.b.inject(lab.macs + hex("0800") + lab.tcp);
    }
    EXPECT_EQ(lab.b.engine.counters().to_host, 8000U);
    EXPECT_EQ(lab.b.engine.counters()[Drop::policed_host], 1000U);
    EXPECT_EQ(lab.to_host(lab.arp), lab.arp);
}

TEST(Mirror, PadsWhatTheKernelSendsAndKeepsToTheMtu) {
    HostLab lab;
    Octets buffer(engine::Outbox::min_buffer_size, 0xff);
    engine::Frame frame{.data = buffer.data()};
    lab.b.engine.from_host(0, lab.arp, frame, lab.now);
    EXPECT_EQ(frame.verdict, Verdict::forward);
    EXPECT_EQ(buffer.slice(0, frame.length), lab.arp + Octets(18, 0));

    lab.b.engine.from_host(0, lab.arp + Octets(1900, 0), frame, lab.now);
    EXPECT_EQ(frame.verdict, Verdict::release);
    EXPECT_EQ(lab.b.engine.counters()[Drop::port_mtu], 1U);
}

void relayed(engine::Profile& profile) {
    profile.channel.relays_payload = true;
    profile.channel.sequencing = profile.channel.control_word;
}

TEST(Relay, PayloadAndFlagsCrossEveryKindInOrder) {
    for (const Kind& kind : legal_kinds({Cv::bfd_udp})) {
        SCOPED_TRACE(kind.text());
        PwLab lab(kind, relayed);
        const Octets cell(52, 0x10);
        const Octets frame = lab.a.wrap(wire::ChannelType::data, hex("0a") + cell);
        ASSERT_EQ(name(lab.b.inject(frame)), "none");
        EXPECT_EQ(lab.b.last_injected.verdict, Verdict::deliver);
        EXPECT_EQ(lab.b.last_injected.type, wire::ChannelType::data);
        EXPECT_EQ(lab.b.last_octets, hex(kind.control_word && !kind.l2tp() ? "0a" : "00") + cell);
        EXPECT_EQ(lab.a.engine.session_counters(1).data_tx, 1U);
        EXPECT_EQ(lab.b.engine.session_counters(1).data_rx, 1U);
        EXPECT_EQ(lab.b.inject(frame), kind.control_word ? Drop::out_of_order : Drop::none);
    }
}

TEST(Relay, TheLengthFieldFollowsThePwType) {
    using enum vccv::LengthField;
    for (const auto& [form, word] :
         {std::pair{whole, "05070001"}, {payload, "05030001"}, {unused, "05000001"}}) {
        PwLab lab({}, [length_field = form](engine::Profile& profile) {
            relayed(profile);
            profile.channel.length_field = length_field;
        });
        const Octets frame = lab.a.wrap(wire::ChannelType::data, hex("05 aabbcc"));
        EXPECT_EQ(Octets(frame.end() - 7, frame.end()), hex(word) + hex("aabbcc"));
        lab.b.inject(frame + Octets(form == unused ? 0 : 60 - frame.size()));
        EXPECT_EQ(lab.b.last_octets, hex("05 aabbcc"));
    }
}

TEST(Relay, AFloodOfCellsLeavesPingsAndStatusTheirAllowance) {
    PwLab lab({}, [](engine::Profile& profile) {
        profile.channel.relays_payload = profile.channel.status_messages = true;
    });
    const Octets cell = lab.a.wrap(wire::ChannelType::data, Octets(53));
    for (int count = 0; count < 5000; ++count) {
        lab.b.inject(cell);
    }
    EXPECT_EQ(lab.b.inject(cell), Drop::policed_data);
    EXPECT_EQ(lab.b.inject(lab.a.wrap(wire::ChannelType::ipv4, icmp_echo(false))), Drop::none);
    EXPECT_EQ(lab.b.inject(lab.a.wrap(wire::ChannelType::pw_status, Octets(12))), Drop::none);
}

}  // namespace
}  // namespace pwoam::test
