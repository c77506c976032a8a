// SPDX-License-Identifier: BSD-3-Clause
// What is sent and what is accepted, octet by octet.
#include <gtest/gtest.h>

#include <set>

#include "lab.hpp"

namespace pwoam::test {
namespace {

using engine::Transport;
using vccv::Cv;

const Octets to_a = hex("020000000001 020000000002");
const Octets to_b = hex("020000000002 020000000001");
const Octets mpls = hex("8847");
const Octets ach_bfd = hex("10000007");
// RFC 5880 section 4.1: Down, 1 s out, 50 ms in, multiplier 3.
const Octets down_from_a = hex("20400318 0a000001 00000000 000f4240 0000c350 00000000");
const Octets down_from_b = down_from_a.with(4, hex("0b"));
const Octets pw_head = to_a + mpls + bottom_label(101);

Datagram from_b(bool v6 = false) {
    return {address(2, v6), address(1, v6)};
}

Octets in_channel(const Datagram& datagram, const Octets& payload = down_from_b) {
    return pw_head + hex(datagram.source.size() == 16 ? "10000057" : "10000021") +
           datagram.carrying(payload);
}

Octets plain(const Datagram& datagram, const Octets& payload = down_from_b) {
    return to_a + hex(datagram.source.size() == 16 ? "86dd" : "0800") + datagram.carrying(payload);
}

// A alone, with one session.
struct Lone : Lab {
    explicit Lone(const engine::Profile& profile = pw_profile(Side::a)) {
        a.apply(engine::SetProfile{0, profile});
        a.apply(engine::SetTunnelLabel{1001, true});
        a.apply(session(Side::a, 1));
        run_for(1ms);
    }

    // The drop reason's name, or "accepted" if the frame reached the session.
    std::string_view fate(const Octets& frame, uint8_t port = 0) {
        const uint64_t before = a.engine.counters().bfd_rx;
        const Drop drop = a.inject(frame, port);
        return drop == Drop::none && a.engine.counters().bfd_rx > before ? "accepted" : name(drop);
    }
};

void expect_fates(Lone& lab, std::initializer_list<std::pair<std::string_view, Octets>> cases) {
    int row = 0;
    for (const auto& [expected, frame] : cases) {
        EXPECT_EQ(lab.fate(frame), expected) << "row " << row++;
    }
}

TEST(BfdPacket, EveryFieldLiesWhereTheRfcPutsIt) {
    const Octets octets = hex("27ea0518 01020304 05060708 00000ce4 000186a0 0000c350");
    const bfd::Packet expected{.state = bfd::State::up,
                               .diagnostic = bfd::Diagnostic::administratively_down,
                               .poll = true,
                               .control_plane_independent = true,
                               .demand = true,
                               .my_discriminator = 0x01020304,
                               .your_discriminator = 0x05060708,
                               .timers = {3300us, 100ms, 5},
                               .required_echo_rx = 50ms};
    bfd::Packet packet;
    ASSERT_EQ(bfd::parse(octets, packet), Drop::none);
    EXPECT_EQ(packet, expected);
    for (unsigned flags = 0; flags < 256; flags += 2) {
        const Octets varied = octets.with(1, be16(flags << 8 | 5)).with(3, hex("1a"));
        ASSERT_EQ(bfd::parse(varied + be16(0), packet), Drop::none);
        EXPECT_EQ(packet.final, (flags & 0x10) != 0);
        EXPECT_EQ(packet.authenticated, (flags & 0x04) != 0);
        Octets written(24);
        bfd::write(packet, written.data());
        EXPECT_EQ(written, varied);
    }
}

TEST(BfdPacket, EveryReceiveCheckDropsAndLeavesTheSessionAlone) {
    Lone lab;
    const auto patched = [](size_t offset, std::string_view patch) {
        return pw_head + ach_bfd + down_from_b.with(offset, hex(patch));
    };
    expect_fates(lab, {{"bfd-version", patched(0, "00")},
                       {"bfd-version", patched(0, "40")},
                       {"bfd-length", patched(3, "17")},
                       {"bfd-length", patched(3, "19")},
                       {"bfd-length", patched(1, "440319") + be32(0)},
                       {"bfd-multiplier", patched(2, "00")},
                       {"bfd-multipoint", patched(1, "41")},
                       {"bfd-my-discriminator", patched(4, "00000000")},
                       {"bfd-your-discriminator", patched(8, "0a000002")},
                       {"bfd-state", patched(1, "80")},
                       {"bfd-state", patched(1, "c0")},
                       {"bfd-authentication", patched(1, "44031c") + hex("01040161")}});
    EXPECT_FALSE(lab.a.status().remote.ever_heard());
    expect_fates(lab, {{"accepted", patched(1, "00")}, {"accepted", patched(8, "0a000001")}});
    lab.a.apply(engine::RetireSession{1});
    EXPECT_EQ(lab.fate(patched(1, "40")), "bfd-admin-down");
}

TEST(BfdPacket, ASteadySessionStillChecksTheLength) {
    Lone lab;
    const Octets up =
        pw_head + ach_bfd + hex("20c0031c 0b000001 0a000001 0000c350 0000c350 00000000");
    expect_fates(lab, {{"accepted", up.with(23, hex("80")) + be32(0)},
                       {"accepted", up.with(23, hex("d0")) + be32(0)},
                       {"accepted", up + be32(0)},
                       {"accepted", up + be32(0)},
                       {"bfd-length", up}});
}

TEST(SentFrame, RawBfdIsPaddedWithZeros) {
    Lone lab;
    lab.run_for(1s);
    EXPECT_EQ(lab.a.sent.at(1).octets,
              to_b + hex("8847 000c9dff 10000007") + down_from_a + Octets(14));
}

TEST(SentFrame, TagsAndTunnelLabelsGoOutermostFirst) {
    engine::Profile profile = pw_profile(Side::a);
    profile.path.vlans = {10, 4094};
    profile.path.tunnel_labels = {1002, 0xfffff};
    profile.path.tunnel_label_count = 2;
    profile.path.oam_tc = 5;
    EXPECT_EQ(
        Lone(profile).a.sent.at(0).octets,
        to_b + hex("8100a00a 8100affe 8847 003eaaff fffffaff 000c9bff 10000007") + down_from_a);
}

TEST(SentFrame, BfdInUdpGoesToALoopbackAddressUnderTheLongestStack) {
    for (const bool v6 : {false, true}) {
        engine::Profile profile = pw_profile(Side::a, Cv::bfd_udp, v6);
        profile.path.vlans = {1, 2};
        Octets head = to_b + hex("8100c001 8100c002 8847");
        for (uint32_t i = 0; i < limits::tunnel_labels; ++i) {
            profile.path.tunnel_labels[profile.path.tunnel_label_count++] = 16 + i;
            head = head + label(16 + i);
        }
        head = head + bottom_label(201) + hex(v6 ? "10000057" : "10000021");
        const Octets frame = Lone(profile).a.sent.at(0).octets;
        const Octets destination =
            hex(v6 ? "00000000 00000000 0000ffff 7f" : "7f") + frame.slice(frame.size() - 35, 3);
        const Datagram expected{address(1, v6), destination, 0xc001};
        EXPECT_EQ(frame, head + expected.carrying(down_from_a));
    }
}

TEST(SentFrame, PlainIpBfdUsesThePortOfItsKind) {
    for (const bool v6 : {false, true}) {
        for (const uint16_t port : {3784, 4784}) {
            const Lone lab(ip_profile(
                Side::a, port == 3784 ? Transport::single_hop : Transport::multihop, v6));
            const Datagram expected{address(1, v6), address(2, v6), 0xc001, port};
            EXPECT_EQ(lab.a.sent.at(0).octets,
                      to_b + hex(v6 ? "86dd" : "0800") + expected.carrying(down_from_a));
        }
    }
}

TEST(SentFrame, SteadySessionsKeepTheirFieldsAndChecksums) {
    Lab lab;
    lab.set_profiles(pw_profile(Side::a, Cv::bfd_udp), pw_profile(Side::b, Cv::bfd_udp));
    ASSERT_TRUE(lab.bring_up({40ms, 50ms, 4}, 100));
    lab.run_for(200ms);
    lab.a.sent.clear();
    lab.run_for(50ms);
    ASSERT_GE(lab.a.sent.size(), 100U);
    for (const auto& [time, frame] : lab.a.sent) {
        const uint8_t slot = frame.at(57);
        const Datagram expected{address(1, false), frame.slice(38, 4),
                                static_cast<uint16_t>(0xc000 + slot)};
        EXPECT_EQ(frame, to_b + mpls + bottom_label(200 + slot) + hex("10000021") +
                             expected.carrying(hex("20c00418") + be32(0x0a000000 + slot) +
                                               be32(0x0b000000 + slot) +
                                               hex("00009c40 0000c350 00000000")));
    }
}

TEST(Checksum, AgreesWithRfc1071AtEveryLength) {
    EXPECT_EQ(internet_checksum(hex("0001 f203 f4f5 f6f7")), hex("220d"));  // its section 3
    for (Octets octets; octets.size() < 200; octets.push_back(255 - octets.size() * 7 % 5)) {
        Octets stored(2);
        wire::store_raw(stored.data(), wire::checksum(wire::sum_bytes(octets)));
        EXPECT_EQ(stored, internet_checksum(octets)) << octets.size();
    }
    EXPECT_EQ(wire::udp_checksum(0xffff), 0xffff);
}

TEST(Classifier, FindsThePwUnderTagsAndTunnelLabels) {
    Lone lab;
    const Octets rest = bottom_label(101) + ach_bfd + down_from_b;
    for (const char* tags : {"", "8100000a", "88a8000a 81000014", "8100000a 81000014"}) {
        for (const Octets& tunnel :
             {Octets{}, label(1001), label(0), label(2), label(0) + label(1001)}) {
            EXPECT_EQ(lab.fate(to_a + hex(tags) + mpls + tunnel + rest), "accepted") << tags;
        }
    }
    expect_fates(lab, {{"accepted", to_a + mpls + bottom_label(101, 1) + ach_bfd + down_from_b},
                       {"accepted", pw_head + hex("10ff0007") + down_from_b},
                       {"accepted", hex("01005e900000 020000000002") + mpls + rest}});
    lab.a.apply(engine::SetTunnelLabel{1001, false});
    EXPECT_EQ(lab.fate(to_a + mpls + label(1001) + rest), "unknown-label");
    lab.a.apply(engine::SetPort{1, {.point_to_point = true}});
    EXPECT_EQ(lab.fate(to_b + mpls + rest, 1), "accepted");
}

TEST(Classifier, NamesEachDrop) {
    Lone lab;
    const Octets head = to_a + mpls;
    const Octets message = ach_bfd + down_from_b;
    const Octets rest = bottom_label(101) + message;
    Octets deep = head;
    for (int i = 0; i < 20; ++i) {
        deep = deep + label(0);
    }
    expect_fates(lab, {{"other-host", to_b + mpls + rest},
                       {"not-oam", to_a + hex("0806") + Octets(46)},
                       {"too-many-vlans", to_a + hex("81000001 81000002 81000003") + mpls + rest},
                       {"unknown-label", head + bottom_label(102) + message},
                       {"unknown-label", head + bottom_label(0xfffff) + message},
                       {"label-stack", deep + rest},
                       {"label-stack", head + label(3) + rest},
                       {"label-stack", head + bottom_label(1) + message},
                       {"label-stack", head + label(101) + bottom_label(5000) + message},
                       {"label-stack", head + label(101) + bottom_label(7) + message},
                       {"label-stack", head + label(101) + label(13) + rest},
                       {"unadvertised-cc", head + label(1) + rest},
                       {"unadvertised-cc", head + label(101) + bottom_label(13) + message},
                       {"control-word", pw_head + hex("40000007") + down_from_b},
                       {"no-attachment-circuit", pw_head + hex("00000007") + down_from_b},
                       {"ach-version", pw_head + hex("11000007") + down_from_b},
                       {"unknown-channel-type", pw_head + hex("10007ff8") + down_from_b},
                       {"unadvertised-cv", in_channel(from_b())}});
    lab.a.apply(engine::SetFaults{1, {.drop_rx = true}});
    EXPECT_EQ(lab.fate(head + rest), "fault-rx");
    EXPECT_EQ(lab.a.sent.size(), 1U) << "none of them may be answered";
}

TEST(Classifier, DataWithoutAControlWordIsNeverTakenForOam) {
    engine::Profile profile = pw_profile(Side::a);
    profile.channel.control_word = false;
    EXPECT_EQ(Lone(profile).fate(pw_head + ach_bfd + down_from_b), "no-attachment-circuit");
}

TEST(Classifier, EveryTruncationIsDropped) {
    const Octets tagged = to_a + hex("88a8000a 81000014") + mpls + label(1001) + bottom_label(101);
    const std::vector<std::pair<engine::Profile, Octets>> cases{
        {pw_profile(Side::a), tagged + ach_bfd + down_from_b},
        {pw_profile(Side::a, Cv::bfd_udp), in_channel(from_b())},
        {pw_profile(Side::a, Cv::bfd_udp, true), in_channel(from_b(true))},
        {ip_profile(Side::a, Transport::single_hop), plain(from_b())},
        {ip_profile(Side::a, Transport::single_hop, true), plain(from_b(true))}};
    for (const auto& [profile, frame] : cases) {
        Lone lab(profile);
        for (size_t size = 0; size < frame.size(); ++size) {
            const bool in_raw_bfd =
                profile.channel.cv.has(Cv::bfd_raw) && size + 24 >= frame.size();
            EXPECT_EQ(lab.fate(frame.slice(0, size)), in_raw_bfd ? "bfd-length" : "truncated")
                << size;
        }
        expect_fates(lab, {{"accepted", frame}, {"accepted", frame + hex("deadbeef")}});
    }
}

TEST(Classifier, ChecksIpAndUdpInTheChannel) {
    engine::Profile profile = pw_profile(Side::a, Cv::bfd_udp);
    Lone lab(profile);
    const Octets v4 = in_channel(from_b());
    const Octets v6 = in_channel(from_b(true));
    const auto varied = [](bool is_v6, uint16_t port, uint8_t ttl, std::string_view options = "") {
        return in_channel({address(2, is_v6), address(1, is_v6), 49152, port, ttl, hex(options)});
    };
    constexpr size_t ip = 22;
    expect_fates(lab, {{"accepted", v4.with(ip + 26, be16(0))},
                       {"accepted", varied(false, 3784, 255, "94040000")},
                       {"accepted", varied(true, 3784, 255, "11000502 00450100")},
                       {"bad-ip", varied(true, 3784, 255, "11ff0502 00450100")},
                       {"bad-ip", v4.with(ip, hex("55"))},
                       {"bad-ip", v4.with(ip, hex("44"))},
                       {"bad-ip", v4.with(ip + 2, be16(19))},
                       {"bad-ip", v4.with(ip + 6, hex("2000"))},
                       {"bad-ip", v4.with(ip + 24, be16(33))},
                       {"bad-ip", v4.with(ip - 2, hex("0057"))},
                       {"bad-checksum", v4.with(ip + 4, hex("01"))},
                       {"bad-checksum", v4.with(ip + 51, hex("01"))},
                       {"bad-checksum", v6.with(ip + 46, be16(0))},
                       {"bfd-ttl", varied(false, 3784, 254)},
                       {"bfd-ttl", varied(true, 3784, 1)},
                       {"unadvertised-cv", varied(false, 4784, 255)},
                       {"unadvertised-cv", v6.with(ip + 6, hex("3a"))},
                       {"unadvertised-cv", pw_head + ach_bfd + down_from_b}});
    profile.channel.bfd_accept_ttl_1 = true;
    lab.a.apply(engine::SetProfile{0, profile});
    expect_fates(lab, {{"accepted", varied(false, 3784, 1)}, {"bfd-ttl", varied(false, 3784, 2)}});
}

TEST(PlainIp, SingleHopIsBoundToItsAddressesPortAndTtl) {
    Lone lab(ip_profile(Side::a, Transport::single_hop));
    const Octets us = address(1, false);
    const Octets peer = address(2, false);
    const Octets stranger = address(9, false);
    const Octets named = down_from_b.with(8, hex("0a000001"));
    expect_fates(lab, {{"accepted", plain(from_b())},
                       {"accepted", plain({stranger, us}, named)},  // RFC 5881 section 6
                       {"bfd-no-session", plain({stranger, us})},
                       {"bfd-no-session", plain({peer, stranger})},
                       {"bfd-no-session", plain({peer, us, 49152, 4784})},
                       {"bfd-your-discriminator", plain({peer, stranger}, named)},
                       {"bfd-your-discriminator", plain({peer, us, 49152, 4784}, named)},
                       {"bfd-your-discriminator", plain(from_b(), named.with(11, hex("02")))},
                       {"bfd-ttl", plain({peer, us, 49152, 3784, 254})},
                       {"not-oam", plain({peer, us, 49152, 3785})}});

    lab.a.apply(engine::SetPort{1, {.point_to_point = true, .unfinished_checksums = true}});
    EXPECT_EQ(lab.fate(plain(from_b()), 1), "bfd-no-session");
    const Octets pseudo_header_sum = hex("8435");
    const Octets unfinished = plain(from_b(), named).with(40, pseudo_header_sum);
    EXPECT_EQ(lab.fate(unfinished, 0), "bad-checksum");
    EXPECT_EQ(lab.fate(unfinished, 1), "accepted");
}

TEST(PlainIp, MultihopMayArriveUnderALabelWithALowerTtl) {
    engine::Profile profile = ip_profile(Side::a, Transport::multihop);
    profile.min_ttl = 250;
    Lone lab(profile);
    Datagram datagram{address(2, false), address(1, false), 49152, 4784, 250};
    EXPECT_EQ(lab.fate(to_a + mpls + bottom_label(1001) + datagram.carrying(down_from_b)),
              "accepted");
    datagram.ttl = 249;
    EXPECT_EQ(lab.fate(plain(datagram)), "bfd-ttl");
}

TEST(HandOff, AFrameGoesToItsOwnerUncounted) {
    Lab lab(Time(1h), {.worker = 1, .workers = 4});
    for (uint32_t value = 16; value < 300; ++value) {
        const Drop drop = lab.a.inject(to_a + mpls + bottom_label(value) + ach_bfd + down_from_b);
        const unsigned owner = engine::owner_of(value, 4);
        EXPECT_EQ(drop, owner == 1 ? Drop::unknown_label : Drop::none);
        EXPECT_EQ(lab.a.last_injected.verdict == engine::Verdict::hand_off, owner != 1);
        EXPECT_TRUE(owner == 1 || lab.a.last_injected.owner == owner);
    }
    EXPECT_EQ(lab.a.inject(plain(from_b())), Drop::none);
    EXPECT_EQ(lab.a.last_injected.verdict, engine::Verdict::hand_off);
    EXPECT_EQ(lab.a.last_injected.owner, engine::ip_bfd_owner);
}

TEST(HandOff, SteppedLabelsSpreadOverTheWorkers) {
    for (const uint32_t step : {1, 2, 10, 100}) {
        std::array<int, 4> owned{};
        for (uint32_t i = 0; i < 4000; ++i) {
            ++owned.at(engine::owner_of(1000 + i * step, 4));
        }
        EXPECT_LT(std::ranges::max(owned), 1200) << step;
    }
}

TEST(Drops, NamesAreDistinct) {
    std::set<std::string_view> seen{""};
    for (size_t i = 0; i < drop_count; ++i) {
        EXPECT_TRUE(seen.insert(name(static_cast<Drop>(i))).second) << i;
    }
}

TEST(Address, MacTakesThreeNotationsAndNothingElse) {
    for (const char* text : {"02:ab:00:00:00:ff", "02-AB-00-00-00-FF", "02ab.0000.00ff"}) {
        EXPECT_EQ(to_string(wire::MacAddress::parse(text).value()), "02:ab:00:00:00:ff");
    }
    for (const char* text : {"", "02:ab:00:00:00", "02:ab-00:00:00:ff", "02:ab:00:00:00:fg",
                             "02:ab:00:00:00:-1", "02:ab:00:00:00:ff:", "02ab:0000:00ff"}) {
        EXPECT_FALSE(wire::MacAddress::parse(text)) << text;
    }
}

TEST(Address, IpIsStrictAndPrintsCanonically) {
    EXPECT_EQ(wire::IpAddress::parse("192.0.2.1"), wire::IpAddress::from(address(1, false)));
    EXPECT_EQ(to_string(wire::IpAddress::parse("2001:DB8:0::1").value()), "2001:db8::1");
    EXPECT_NE(wire::IpAddress::parse("::"), wire::IpAddress::parse("0.0.0.0"));
    for (const char* text : {"", "192.0.2", "192.0.2.256", "192.0.2.1/32", "1::2::3", "pe2"}) {
        EXPECT_FALSE(wire::IpAddress::parse(text)) << text;
    }
    EXPECT_FALSE(wire::IpAddress::parse({"192.0.2.1\0x", 11}));
}

vccv::Capabilities offer(unsigned cc, unsigned cv) {
    return {vccv::CcSet::from_bits(cc), vccv::CvSet::from_bits(cv)};
}

TEST(Select, FollowsThePrecedenceOfTheRfcsAtBothEnds) {
    struct Row {
        bool control_word;
        unsigned cc, cv, chosen_cc, chosen_cv;
    };
    for (const Row& row : {Row{true, 0x0f, 0xff, 0x01, 0x63}, Row{true, 0x0e, 0x9c, 0x02, 0x90},
                           Row{true, 0x0c, 0x0c, 0x04, 0x08}, Row{false, 0x0f, 0x14, 0x08, 0x10},
                           Row{false, 0x07, 0xb6, 0x02, 0x06}}) {
        const auto all = offer(0x0f, 0xff);
        const auto some = offer(row.cc, row.cv);
        for (const auto& selection : {vccv::select(all, some, {row.control_word}),
                                      vccv::select(some, all, {row.control_word})}) {
            EXPECT_EQ(static_cast<unsigned>(selection.cc.value()), row.chosen_cc);
            EXPECT_EQ(selection.cv.bits, row.chosen_cv);
            EXPECT_EQ(selection.reason, "");
        }
    }
}

TEST(Select, ListsBothSidesWhenNothingIsCommon) {
    EXPECT_EQ(vccv::select(offer(0x03, 0x10), offer(0, 0x10), {}).reason,
              "no usable CC type in common: local ach router-alert, remote none");
    const auto selection = vccv::select(offer(0x01, 0x10), offer(0x01, 0x40), {});
    EXPECT_EQ(selection.reason, "no usable CV type in common: local bfd-raw, remote sbfd-udp");
    EXPECT_FALSE(selection.cc);
}

}  // namespace
}  // namespace pwoam::test
