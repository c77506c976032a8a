// SPDX-License-Identifier: BSD-3-Clause
// Every combination of tunnel, channel and check: its legality, its bytes, and two engines on it.
#include <gtest/gtest.h>

#include <fstream>

#include "kinds.hpp"

namespace pwoam::test {
namespace {

using defect::Finding;
using engine::Verdict;

const std::initializer_list<Cv> continuous_checks{
    Cv::bfd_udp, Cv::bfd_udp_status, Cv::bfd_raw, Cv::bfd_raw_status, Cv::sbfd_udp, Cv::sbfd_raw};

std::string refusal(const Kind& kind) {
    const vccv::Carrier carrier{kind.control_word, kind.psn};
    return std::string(why_unusable(kind.cc, carrier)
                           .value_or(why_unusable(kind.cv, kind.cc, carrier).value_or("")));
}

TEST(Combinations, OnlyTheIllegalAreRefusedAndWithTheirCause) {
    for (const Kind& kind : every_kind(vccv::all_cv)) {
        SCOPED_TRACE(kind.text());
        const bool legal = kind.objection().empty();
        EXPECT_EQ(refusal(kind).empty(), legal);
        EXPECT_NE(refusal(kind).find(kind.objection()), std::string::npos) << refusal(kind);
        const vccv::Capabilities offer{{kind.cc}, {kind.cv}};
        const vccv::Selection chosen = vccv::select(offer, offer, {kind.control_word, kind.psn});
        EXPECT_EQ(chosen.cc == kind.cc && chosen.cv == offer.cv, legal);
        EXPECT_EQ(chosen.reason.empty(), legal);
    }
    EXPECT_TRUE(vccv::why_incompatible({Cc::ttl, Cc::offset}));
    EXPECT_FALSE(vccv::why_incompatible({Cc::ach, Cc::router_alert, Cc::offset}));
}

std::string support_rows(Psn psn) {
    std::string rows;
    for (const Cc cc : vccv::all_cc) {
        for (const bool word : {true, false}) {
            std::string row = is_l2tp(psn) ? "| L2TPv3 | `" : "| MPLS | `";
            row += std::string(name(cc)) + (word ? "` | with |" : "` | without |");
            for (const Cv cv : vccv::all_cv) {
                row += refusal({psn, false, cc, word, false, cv}).empty() ? " yes |" : " no |";
            }
            rows += row.find("yes") == std::string::npos ? "" : row + '\n';
        }
    }
    return rows;
}

TEST(Combinations, TheDocumentedTableIsTheCodes) {
    std::ifstream page(PWOAM_SOURCE_DIR "/docs/channels.md");
    std::string table;
    for (std::string line; std::getline(page, line);) {
        if (line.starts_with("| Tunnel |") || line.starts_with("| MPLS |") ||
            line.starts_with("| L2TPv3 |")) {
            table += line + '\n';
        }
    }
    std::string heading = "| Tunnel | Channel | Control word |";
    for (const Cv cv : vccv::all_cv) {
        heading += " `" + std::string(name(cv)) + "` |";
    }
    for (const Psn psn : vccv::all_psn) {
        EXPECT_EQ(table, heading + '\n' + support_rows(is_l2tp(psn) ? Psn::mpls : psn) +
                             support_rows(is_l2tp(psn) ? psn : Psn::l2tp_ip));
    }
}

// S-BFD cannot tell the direction: each end loses its round trip.
void expect_break_and_repair(PwLab& lab, bool seamless) {
    ASSERT_TRUE(lab.settle());
    lab.run_for(150ms);
    lab.b.loses = everything;
    lab.run_for(160ms);
    if (seamless) {
        EXPECT_EQ(defect::diagnose_seamless(lab.a.status(PwLab::initiator)), Finding::sbfd_lost);
        EXPECT_EQ(defect::diagnose_seamless(lab.b.status(PwLab::initiator)), Finding::sbfd_lost);
    } else {
        EXPECT_EQ(lab.a.finding(), Finding::lost_peer);
        EXPECT_EQ(lab.b.finding(), Finding::peer_lost_us);
    }
    lab.b.loses = nullptr;
    ASSERT_TRUE(lab.run_until([&] { return lab.a.all_up() && lab.b.all_up(); }, 1100ms));
    EXPECT_EQ(lab.down_events(), 2U);
    EXPECT_EQ(lab.a.engine.counters().drops, engine::Counters{}.drops);
    EXPECT_EQ(lab.b.engine.counters().drops, engine::Counters{}.drops);
}

void expect_delivered(Lab& lab, bool v6, const Octets& message) {
    EXPECT_EQ(name(lab.b.inject(lab.a.wrap(wire::ip_channel_type(v6), message))), "none");
    EXPECT_EQ(lab.b.last_injected.verdict, Verdict::deliver);
    EXPECT_EQ(lab.b.last_injected.type, wire::ip_channel_type(v6));
    EXPECT_EQ(lab.b.last_injected.session.slot, 1U);
    EXPECT_EQ(lab.b.last_octets, message);
}

TEST(Combinations, EachLegalOneSeesABreakAndItsRepairAndCarriesPings) {
    const std::vector<Kind> kinds = legal_kinds(continuous_checks);
    EXPECT_EQ(kinds.size(), 696U);
    for (const Kind& kind : kinds) {
        SCOPED_TRACE(kind.text());
        PwLab lab(kind);
        expect_break_and_repair(lab, kind.seamless());
        for (const bool v6 : {false, true}) {
            expect_delivered(lab, v6, icmp_echo(v6));
            if (!kind.l2tp()) {
                const Datagram lsp_ping{address(1, v6), address(2, v6), 3503, 3503, 1};
                expect_delivered(lab, v6, lsp_ping.carrying(hex("00010000 01") + Octets(27)));
            }
        }
        ASSERT_FALSE(HasFailure());
    }
}

TEST(Combinations, TheDraftsAvpsCarryBfdAndIcmp) {
    const Kind kind{.psn = Psn::l2tp_ip, .cc = Cc::v_bit};
    PwLab lab(kind, [](engine::Profile& profile) { profile.channel.draft_avps = {9, 200, 201}; });
    expect_break_and_repair(lab, false);
    const Octets frame = lab.a.sent.back().octets;
    EXPECT_EQ(frame.slice(42, 10), hex("80000000 001e 0009 00c8"));
    expect_delivered(lab, false, icmp_echo(false));
    EXPECT_EQ(lab.b.inject(frame.with(49, hex("0a"))), Drop::unknown_channel_type);
    EXPECT_EQ(lab.b.inject(frame.with(47, hex("1f"))), Drop::truncated);
    EXPECT_TRUE(why_unusable(Cv::sbfd_raw, Cc::v_bit, {true, Psn::l2tp_ip, true}));
}

// The rest of this file builds A's frames from the RFCs, with nothing from the library but the hash
// that is the flow label.
Octets behind_pseudo_header(const Kind& kind, const Octets& message) {
    const size_t udp_size = (kind.control_word ? 26 : 30) + message.size();
    const Octets ip =
        hex("4500") + be16(20 + udp_size) + hex("0000 4000 4011 0000 c0000208 c0000209");
    const Octets header = Octets(kind.control_word ? 4 : 0) +
                          hex("020000000002 020000000001 0800") +
                          ip.with(10, internet_checksum(ip)) + hex("0001 0002") + be16(udp_size);
    return header + Octets(64 - header.size()) + message;
}

Octets in_channel(const Kind& kind, uint32_t flow_label, const Octets& message) {
    const Octets type = be16(kind.raw() ? (kind.seamless() ? 8 : 7) : (kind.v6 ? 0x57 : 0x21));
    if (kind.l2tp()) {
        return be32(201) + hex("b1b2b3b4 8000") + type + message;
    }
    const bool has_ach = kind.control_word || kind.raw() || kind.cc == Cc::gal;
    const Octets payload = (has_ach ? hex("1000") + type : Octets()) + message;
    if (kind.cc == Cc::gal) {
        return label(201) + bottom_label(13, 1) + payload;
    }
    const uint8_t ttl = kind.cc == Cc::ttl || kind.cc == Cc::offset ? 1 : 255;
    return (kind.cc == Cc::router_alert ? label(1) : Octets()) +
           (kind.flow_label ? label(201, ttl) + be32(flow_label << 12 | 0x101)
                            : bottom_label(201, ttl)) +
           (kind.cc == Cc::offset ? behind_pseudo_header(kind, payload) : payload);
}

Octets in_tunnel(const Kind& kind, uint32_t flow_label, const Octets& inner) {
    const Octets head = hex(kind.v6 ? "86dd" : "0800");
    const auto in_udp = [&](uint16_t from, uint16_t to, const Octets& payload) {
        const Octets packet =
            Datagram{address(1, kind.v6), address(2, kind.v6), from, to}.carrying(payload);
        return head + (kind.v6 ? packet : packet.with(26, be16(0)));
    };
    switch (kind.psn) {
        case Psn::mpls:
            return hex("8847") + inner;
        case Psn::mpls_ip:
            return head + ip_packet(1, 2, kind.v6, 137, inner);
        case Psn::mpls_gre:
            return head + ip_packet(1, 2, kind.v6, 47, hex("0000 8847") + inner);
        case Psn::mpls_udp:
            return in_udp(0xc000 | flow_label, 6635, inner);
        case Psn::l2tp_ip:
            return head + ip_packet(1, 2, kind.v6, 115, inner);
        case Psn::l2tp_udp:
            return in_udp(1701, 1701, hex("0003 0000") + inner);
    }
    return {};
}

// Unpadded. The address in 127/8 is the sender's choice, so it is taken from `sent`.
Octets frame_from_a(const Kind& kind, Octets message, const Octets& sent) {
    if (!kind.raw()) {
        const Octets loopback =
            hex(kind.v6 ? "00000000 00000000 0000ffff 7f" : "7f") + sent.slice(sent.size() - 35, 3);
        message = (kind.seamless() ? Datagram{address(1, kind.v6), loopback, 0xc002, 7784}
                                   : Datagram{address(1, kind.v6), loopback, 0xc001, 3784})
                      .carrying(message);
    }
    const uint32_t flow_label = wire::flow_label_of(kind.profile(Side::a).channel.oam_flow);
    return hex("020000000002 020000000001") +
           in_tunnel(kind, flow_label, in_channel(kind, flow_label, message));
}

// Leaves A's latest request, which is steady, as the last that it sent.
Octets steady_frame(PwLab& lab, const Kind& kind) {
    if (kind.seamless()) {
        lab.b.apply(engine::RemoveSession{PwLab::initiator});
    }
    lab.run_for(200ms);
    const Octets& sent = lab.a.sent.back().octets;
    const Octets expected =
        frame_from_a(kind,
                     hex(kind.seamless() ? "20c20318 0a000002 00000008 0000c350 00000000 00000000"
                                         : "20c00318 0a000001 0b000001 0000c350 0000c350 00000000"),
                     sent);
    EXPECT_EQ(sent, expected + Octets(60 - std::min<size_t>(expected.size(), 60)));
    return expected;
}

TEST(Combinations, FramesAndChecksumsAreTheRfcsAndEveryTruncationIsDropped) {
    for (const Kind& kind : legal_kinds({Cv::bfd_raw, Cv::bfd_udp, Cv::sbfd_raw, Cv::sbfd_udp})) {
        SCOPED_TRACE(kind.text());
        PwLab lab(kind);
        const Octets frame = steady_frame(lab, kind);
        for (size_t size = 0; size < frame.size(); ++size) {
            ASSERT_NE(lab.b.inject(frame.slice(0, size)), Drop::none) << size;
        }
        ASSERT_EQ(lab.b.inject(frame), Drop::none);
        ASSERT_FALSE(HasFailure());
    }
}

// The tunnel's own lengths and checksums are right here, so the inner parsers meet the cut.
TEST(Combinations, EveryTruncationInsideATunnelIsDropped) {
    for (const Kind& kind : legal_kinds({Cv::bfd_raw})) {
        PwLab lab(kind);
        const Octets inner =
            in_channel(kind, 99, hex("20400318 0a000001 00000000 000f4240 0000c350 00000000"));
        for (size_t size = 0; size <= inner.size(); ++size) {
            const Octets frame =
                hex("020000000002 020000000001") + in_tunnel(kind, 99, inner.slice(0, size));
            ASSERT_EQ(lab.b.inject(frame) == Drop::none, size == inner.size())
                << kind.text() << size;
        }
    }
}

TEST(Combinations, AChannelThatWasNotAdvertisedIsCountedAndNeverAnswered) {
    for (const Kind& theirs : legal_kinds({Cv::sbfd_udp})) {
        PwLab lab(theirs);
        engine::Profile ours = theirs.profile(Side::b);
        ours.channel.accepted.cc = {};
        lab.b.apply(engine::SetProfile{0, ours});
        lab.b.apply(engine::RemoveSession{PwLab::initiator});
        lab.run_for(1ms);
        ASSERT_EQ(lab.b.engine.counters()[Drop::unadvertised_cc], 1U) << theirs.text();
        ASSERT_EQ(lab.b.engine.session_counters(1).unadvertised, 1U);
        ASSERT_TRUE(lab.b.sent.empty());
    }
}

TEST(Tunnel, OnlyThePeersOwnTunnelAndCookieReachThePw) {
    const Kind kind{.psn = Psn::l2tp_udp, .cc = Cc::v_bit};
    PwLab lab(kind);
    const Octets frame = steady_frame(lab, kind);
    EXPECT_EQ(lab.b.inject(frame.with(42, hex("c8"))), Drop::not_oam);
    EXPECT_EQ(lab.b.inject(frame.with(43, hex("02"))), Drop::l2tp_header);
    EXPECT_EQ(lab.b.inject(frame.with(46, hex("ff"))), Drop::unknown_session);
    EXPECT_EQ(lab.b.inject(frame.with(53, hex("00"))), Drop::bad_cookie);
    EXPECT_EQ(lab.b.inject(frame.with(26, address(2, false) + address(1, false))),
              Drop::wrong_tunnel);
    const Octets inner = frame.slice(46, frame.size() - 46);
    EXPECT_EQ(lab.b.inject(frame.slice(0, 14) + ip_packet(1, 2, false, 115, inner)),
              Drop::wrong_tunnel);
}

TEST(Select, TakesChannelsAndChecksInOrderOfPrecedence) {
    const auto order = [](const vccv::Carrier& carrier) {
        std::string chosen;
        vccv::Capabilities offer{vccv::CcSet::from_bits(0x3f), {Cv::icmp_ping}};
        while (const auto cc = vccv::select(offer, offer, carrier).cc) {
            chosen += std::string(name(*cc)) + ' ';
            offer.cc = offer.cc - vccv::CcSet{*cc};
        }
        return chosen;
    };
    EXPECT_EQ(order({true}), "ach router-alert ttl offset ");
    EXPECT_EQ(order({false}), "gal router-alert ttl offset ");
    EXPECT_EQ(order({true, Psn::l2tp_ip}), "v-bit ");

    vccv::Capabilities offer{{Cc::ach}, vccv::CvSet::from_bits(0xfc)};
    for (const unsigned expected : {0x60, 0x90, 0x08, 0x04, 0}) {
        const vccv::CvSet chosen = vccv::select(offer, offer, {}).cv;
        EXPECT_EQ(chosen.bits, expected);
        offer.cv = offer.cv - chosen;
    }
}

}  // namespace
}  // namespace pwoam::test
