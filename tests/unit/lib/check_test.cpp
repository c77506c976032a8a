// SPDX-License-Identifier: BSD-3-Clause
// S-BFD, BFD authentication and the policers.
#include <gtest/gtest.h>

#include "kinds.hpp"

namespace pwoam::test {
namespace {

using bfd::AuthType;
using defect::Finding;
using wire::ChannelType;

constexpr engine::Slot initiator = PwLab::initiator;
// RFC 7880 section 7.3.2: Down, D set, multiplier 5, for B's reflector.
const Octets request = hex("20420518 00001234 00000008 0000c350 00000000 00000000");

Finding sbfd_finding(const Pe& end) {
    return defect::diagnose_seamless(end.status(initiator));
}

void set_reflector(Pe& b, const bfd::Reflector& reflector) {
    b.apply(engine::UpdateSession{1, 0, every(50ms), {.reflector = reflector}});
}

void add_bfd(engine::Profile& profile) {
    profile.channel.cv.add(Cv::bfd_raw);
}

TEST(Reflector, AnswersAsTheRfcSays) {
    PwLab lab({.cv = Cv::sbfd_raw});
    const auto answer = [&](const Octets& packet) {
        EXPECT_EQ(lab.b.inject(lab.a.wrap(ChannelType::sbfd, packet)), Drop::none);
        return lab.b.sent.back().octets.slice(14, 32);
    };
    const Octets up =
        hex("00065dff 10000008 20c00518 00000008 00001234 0000c350 000003e8 00000000");
    EXPECT_EQ(answer(request), up);
    EXPECT_EQ(answer(request.with(1, hex("62"))), up.with(9, hex("d0"))) << "Final for Poll";
    set_reflector(lab.b, {8, 1ms, false});
    EXPECT_EQ(answer(request), up.with(8, hex("2700")));
}

TEST(Reflector, NeverAnswersAReplyOrABadRequest) {
    PwLab lab({.cv = Cv::sbfd_raw});
    const auto fate = [&](const Octets& packet) {
        return name(lab.b.inject(lab.a.wrap(ChannelType::sbfd, packet)));
    };
    EXPECT_EQ(fate(request.with(1, hex("c0"))), "sbfd-loop");
    EXPECT_EQ(fate(request.with(11, hex("09"))), "sbfd-discriminator");
    EXPECT_EQ(fate(request.with(2, hex("00"))), "bfd-multiplier");
    EXPECT_EQ(fate(request.with(1, hex("46051c")) + hex("01040161")), "bfd-authentication");
    set_reflector(lab.b, {});
    EXPECT_EQ(fate(request.with(11, hex("00"))), "sbfd-discriminator");
    EXPECT_TRUE(lab.b.sent.empty());
}

TEST(Reflector, InUdpSwapsThePortsAndRefusesItsOwn) {
    for (const bool v6 : {false, true}) {
        PwLab lab({.v6 = v6, .cv = Cv::sbfd_udp});
        const auto fate = [&](uint16_t port, uint8_t ttl, bool family) {
            const Datagram datagram{address(1, family), address(9, family), port, 7784, ttl};
            return name(lab.b.inject(
                lab.a.wrap(wire::ip_channel_type(family), datagram.carrying(request))));
        };
        EXPECT_EQ(fate(7784, 255, v6), "sbfd-loop");
        EXPECT_EQ(fate(50000, 254, v6), "bfd-ttl");
        EXPECT_EQ(fate(50000, 255, !v6), "ip-family");
        EXPECT_EQ(fate(50000, 255, v6), "none");
        ASSERT_EQ(lab.b.sent.size(), 1U);
        const Octets& reply = lab.b.sent[0].octets;
        const Datagram expected{address(2, v6), address(1, v6), 7784, 50000};
        EXPECT_EQ(reply.slice(22, reply.size() - 22),
                  expected.carrying(hex("20c00518 00000008 00001234 0000c350 000003e8 00000000")));
    }
}

TEST(Initiator, AdminDownIsNoFailureAndSlowsIt) {
    PwLab lab({.cv = Cv::sbfd_raw});
    ASSERT_TRUE(lab.settle());
    set_reflector(lab.b, {8, 1ms, false});
    lab.run_for(100ms);
    const uint64_t before = lab.a.engine.counters().bfd_tx;
    lab.run_for(6s);
    EXPECT_LE(lab.a.engine.counters().bfd_tx - before, 8U);
    EXPECT_EQ(sbfd_finding(lab.a), Finding::sbfd_out_of_service);
    EXPECT_EQ(lab.a.status(initiator).failures, 0U);
    set_reflector(lab.b, {8});
    EXPECT_TRUE(lab.settle());
}

TEST(Initiator, ARoundTripLongerThanTheDetectionTimeIsNoFault) {
    PwLab lab({.cv = Cv::sbfd_udp});
    lab.a.delay = lab.b.delay = 400ms;
    ASSERT_TRUE(lab.settle());
    lab.run_for(5s);
    EXPECT_EQ(lab.down_events(), 0U);
    EXPECT_EQ(lab.a.status(initiator).detection_time, 150ms);
}

TEST(Initiator, AnIntervalRaisedAndSoonLoweredIsNoFault) {
    for (const Duration delay : {1ms, 200ms}) {
        for (const Duration held : {20ms, 100ms, 500ms, 3000ms}) {
            PwLab lab({.cv = Cv::sbfd_raw});
            lab.a.delay = lab.b.delay = delay;
            lab.a.apply(engine::UpdateSession{initiator, 0, every(10ms)});
            lab.run_for(2s);
            lab.a.apply(engine::UpdateSession{initiator, 0, every(1s)});
            lab.run_for(held);
            lab.a.apply(engine::UpdateSession{initiator, 0, every(10ms)});
            lab.run_for(1s);
            EXPECT_EQ(lab.down_events(), 0U) << delay.count() << ' ' << held.count();
            EXPECT_EQ(lab.a.status(initiator).detection_time, 30ms);
        }
    }
}

TEST(Initiator, FollowsTheReflectorsIntervalBothWaysWithNoFault) {
    PwLab lab({.cv = Cv::sbfd_raw});
    lab.a.delay = lab.b.delay = 200ms;
    for (const Interval least : {1ms, 1000ms, 1ms}) {
        set_reflector(lab.b, {8, least});
        lab.run_for(4s);
        EXPECT_EQ(lab.a.status(initiator).tx_interval, std::max<Interval>(least, 50ms));
    }
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Initiator, RunsBesideBfdWhichNamesTheDirection) {
    PwLab lab({.cv = Cv::sbfd_raw}, add_bfd);
    const auto decisive = [](const Pe& end) {
        return defect::Assessment({end.finding(), sbfd_finding(end)}).decisive();
    };
    ASSERT_TRUE(lab.settle());
    lab.run_for(200ms);
    EXPECT_EQ(decisive(lab.b), Finding::working);
    lab.b.apply(engine::SetFaults{1, {.drop_tx = true}});
    lab.run_for(200ms);
    EXPECT_EQ(decisive(lab.a), Finding::lost_peer);
    EXPECT_EQ(decisive(lab.b), Finding::peer_lost_us);
    lab.b.apply(engine::SetFaults{1, {}});
    ASSERT_TRUE(lab.settle());
    set_reflector(lab.b, {8, 1ms, false});
    lab.run_for(200ms);
    EXPECT_EQ(decisive(lab.a), Finding::working);
    set_reflector(lab.b, {});
    lab.run_for(4s);
    EXPECT_EQ(decisive(lab.a), Finding::sbfd_lost);
}

bfd::KeyChain chain_of(AuthType type, std::string_view secret = "secret") {
    return {1, 0, {key(2, type, secret)}};
}

Octets signed_packet(AuthType type, uint32_t sequence) {
    Octets packet = hex("20400318 0a000001 00000000 000f4240 0000c350 00000000") + Octets(28);
    packet.resize(bfd::Authenticator(sequence).sign(
        chain_of(type), std::span(packet).first<bfd::max_packet_size>()));
    return packet;
}

// The digests are from Python's hashlib.
TEST(Authentication, SectionsMatchIndependentVectorsAndEveryOctetCounts) {
    const std::array sections{"010902 736563726574",
                              "0218020000000005 a15b8ecb4c5d95525bf28085df5d94dd",
                              "0318020000000005 f9672c990fc975fba7218e81441b8578",
                              "041c020000000005 85d41d4e2d69626e35ab93a4b93ca0cd41e9d3cb",
                              "051c020000000005 d642f5bebd500c7c13c4491d46c10a6cea17343c"};
    for (size_t i = 0; i < sections.size(); ++i) {
        const AuthType type = bfd::all_auth_types.at(i);
        const Octets section = hex(sections[i]);
        const Octets packet = hex("2044") + be16(0x300 + 24 + section.size()) +
                              hex("0a000001 00000000 000f4240 0000c350 00000000") + section;
        EXPECT_EQ(signed_packet(type, 5), packet);
        EXPECT_TRUE(bfd::Authenticator().verify(chain_of(type), packet, {}));
        for (size_t at = type == AuthType::password ? 24 : 0; at < packet.size(); ++at) {
            Octets damaged = packet;
            damaged[at] ^= 1;
            EXPECT_FALSE(bfd::Authenticator().verify(chain_of(type), damaged, {})) << at;
            EXPECT_FALSE(bfd::Authenticator().verify(chain_of(type), packet.slice(0, at), {}));
        }
    }
}

// RFC 5880 sections 6.7.3 and 6.8.1, across the wrap.
TEST(Authentication, TheWindowIsThreeTimesTheMultiplierUntilItIsForgotten) {
    constexpr uint32_t last = 0xfffffffe;
    for (const AuthType type : std::span(bfd::all_auth_types).subspan(1)) {
        const auto accepts = [&](int advance, Duration later) {
            bfd::Authenticator receiver;
            EXPECT_TRUE(receiver.verify(chain_of(type), signed_packet(type, last), {}));
            receiver.remember_for(150ms);
            return receiver.verify(chain_of(type), signed_packet(type, last + advance),
                                   Time(later));
        };
        EXPECT_FALSE(accepts(-1, 299ms));
        EXPECT_EQ(accepts(0, 1ms), type == AuthType::md5 || type == AuthType::sha1);
        EXPECT_TRUE(accepts(1, 1ms));
        EXPECT_TRUE(accepts(9, 1ms));
        EXPECT_FALSE(accepts(10, 1ms));
        EXPECT_TRUE(accepts(-1, 300ms));
    }
}

struct SignedLab : PwLab {
    explicit SignedLab(AuthType type, const Kind& kind = {})
        : PwLab(kind, [](engine::Profile& profile) { profile.authenticated = true; }) {
        a.apply(engine::SetKeys{0, chain_of(type)});
        b.apply(engine::SetKeys{0, chain_of(type)});
    }
};

TEST(Authentication, EveryTypeComesUpAndHearsARestartedPeer) {
    for (const AuthType type : bfd::all_auth_types) {
        for (const Kind& kind :
             {Kind{}, Kind{Psn::l2tp_udp, true, Cc::v_bit, true, false, Cv::bfd_udp}}) {
            SignedLab lab(type, kind);
            ASSERT_TRUE(lab.settle());
            lab.run_for(1s);
            EXPECT_EQ(lab.a.engine.counters().drops, engine::Counters{}.drops);
            engine::AddSession again = session(Side::b, 1);
            again.discriminator = 99;
            again.pw = pw_settings(Side::b);
            lab.b.apply(engine::RemoveSession{1});
            lab.b.apply(again);
            lab.run_for(3s);
            EXPECT_TRUE(lab.a.all_up());
            EXPECT_EQ(lab.a.status().remote.discriminator, 99U);
        }
    }
}

TEST(Authentication, ForgeriesUseUpTheDigestsOfPacketsWithoutOurDiscriminatorOnly) {
    SignedLab lab(AuthType::sha1);
    ASSERT_TRUE(lab.run_until([&] { return !lab.b.sent.empty(); }));
    const Octets first = lab.b.sent.front().octets;
    Octets forged = first;
    forged.back() ^= 1;
    const auto flood = [&] {
        for (int i = 0; i < 2000; ++i) {
            ASSERT_EQ(lab.a.inject(forged), Drop::bfd_authentication);
        }
    };
    flood();
    EXPECT_EQ(lab.a.inject(first), Drop::bfd_authentication);
    ASSERT_TRUE(lab.settle());
    flood();
    EXPECT_EQ(lab.a.inject(lab.b.sent.back().octets), Drop::none);
}

TEST(Overrun, DelaysDetectionOnItsOwnPortByOneSecondAtMost) {
    for (const auto& [ports, expected] : {std::pair{1U, 1150ms}, std::pair{2U, 150ms}}) {
        Lab lab;
        ASSERT_TRUE(lab.bring_up());
        lab.b.loses = everything;
        for (int i = 0; i < 200; ++i) {
            lab.a.engine.note_overrun(ports, lab.now);
            lab.run_for(10ms);
        }
        EXPECT_GE(lab.a.latest.at(1).last_detection, expected);
        EXPECT_LT(lab.a.latest.at(1).last_detection, expected + 1ms);
    }
}

TEST(Authentication, AKeyChangeBetweenAnyTwoTypesLosesNoPacket) {
    for (const AuthType from : bfd::all_auth_types) {
        for (const AuthType to : bfd::all_auth_types) {
            SignedLab lab(from);
            ASSERT_TRUE(lab.settle());
            const std::array<bfd::Key, 8> both{key(3, to, "newer"), key(2, from, "secret")};
            for (const bfd::KeyChain& step :
                 {bfd::KeyChain{2, 1, both}, {2, 0, both}, {1, 0, both}}) {
                for (Pe* end : {&lab.a, &lab.b}) {
                    end->apply(engine::SetKeys{0, step});
                    lab.run_for(200ms);
                }
            }
            EXPECT_EQ(lab.down_events(), 0U);
            EXPECT_EQ(lab.a.engine.counters()[Drop::bfd_authentication], 0U);
        }
    }
}

TEST(Authentication, AReplayAnUnsignedPacketAndAWrongKeyAreRefused) {
    SignedLab lab(AuthType::meticulous_sha1);
    ASSERT_TRUE(lab.settle());
    lab.run_for(200ms);
    const Octets old = lab.b.sent.at(lab.b.sent.size() - 2).octets;
    EXPECT_EQ(lab.a.inject(old), Drop::bfd_authentication);
    EXPECT_EQ(lab.a.inject(old.with(23, hex("c00318"))), Drop::bfd_authentication);
    lab.b.apply(engine::SetKeys{0, chain_of(AuthType::meticulous_sha1, "other")});
    lab.run_for(3s);
    EXPECT_EQ(lab.a.finding(), Finding::lost_peer);
}

int admitted(Pe& end, const Octets& frame, int offered) {
    int count = 0;
    while (offered-- > 0) {
        count += end.inject(frame) == Drop::none ? 1 : 0;
    }
    return count;
}

TEST(Policers, AFloodOfRequestsLimitsNeitherBfdNorSbfdNorReplies) {
    PwLab lab({.cv = Cv::sbfd_raw}, add_bfd);
    lab.b.apply(engine::SetPingRates{10, 10});
    for (Pe* end : {&lab.a, &lab.b}) {
        end->apply(engine::UpdateSession{1, 0, every(1ms),
                                         pw_settings(end == &lab.a ? Side::a : Side::b)});
        end->apply(engine::UpdateSession{initiator, 0, every(1ms)});
    }
    ASSERT_TRUE(lab.settle());
    const Octets ping = lab.a.wrap(ChannelType::ipv4, icmp_echo(false));
    const Octets one_shot = lab.a.wrap(ChannelType::sbfd, request);
    int passed = 0;
    for (int millisecond = 0; millisecond < 1000; ++millisecond) {
        passed += admitted(lab.b, ping, 2) + admitted(lab.b, one_shot, 2);
        lab.run_for(1ms);
    }
    EXPECT_NEAR(passed, 100 + 10, 1);
    EXPECT_EQ(lab.b.engine.counters()[Drop::policed_pw], 4000U - passed);
    EXPECT_EQ(lab.down_events(), 0U);
    EXPECT_EQ(lab.b.inject(lab.a.wrap(ChannelType::ipv4, icmp_echo(false, true))), Drop::none);
}

TEST(Policers, TheTotalBoundsManyPws) {
    Lab lab;
    lab.set_profiles(Kind{}.profile(Side::a), Kind{}.profile(Side::b));
    lab.add_sessions(every(1s), every(1s), 30);
    const Octets ping = lab.a.wrap(ChannelType::ipv4, icmp_echo(false));
    for (uint32_t pw = 201; pw <= 230; ++pw) {
        admitted(lab.b, ping.with(14, bottom_label(pw)), 100);
    }
    EXPECT_EQ(lab.b.engine.counters().delivered, 2000U);
    EXPECT_EQ(lab.b.engine.counters()[Drop::policed_total], 1000U);
}

TEST(Policers, ARaisedRateHoldsAtOnce) {
    PwLab lab({});
    const Octets ping = lab.a.wrap(ChannelType::ipv4, icmp_echo(false));
    lab.b.apply(engine::SetPingRates{1, 1});
    EXPECT_EQ(admitted(lab.b, ping, 200), 100);
    lab.b.apply(engine::SetPingRates{});
    lab.run_for(1s);
    EXPECT_EQ(admitted(lab.b, ping, 200), 100);
}

}  // namespace
}  // namespace pwoam::test
