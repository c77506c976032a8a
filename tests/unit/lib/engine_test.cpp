// SPDX-License-Identifier: BSD-3-Clause
// Two engines against each other, through loss, delay, stalls and changes.
#include <gtest/gtest.h>

#include <random>

#include "engine/tick.hpp"
#include "lab.hpp"

namespace pwoam::test {
namespace {

using bfd::State;
using defect::Finding;
using engine::Slot;
using engine::Transport;

// The resolution of the engine's timers, at both ends of a period.
constexpr Duration slack = 3 * engine::tick_length;

// Breaks the direction from B to A. Returns the silence after which A's session went down.
Duration time_to_detect(Lab& lab) {
    lab.b.loses = everything;
    EXPECT_TRUE(lab.run_until([&] { return lab.a.status().state != State::up; }));
    return lab.now - lab.a.last_arrival;
}

void expect_detection(Lab& lab, Duration expected) {
    const Duration silence = time_to_detect(lab);
    EXPECT_GE(silence, expected);
    EXPECT_LE(silence, expected + slack);
    EXPECT_LE(abs(lab.a.latest[1].last_detection - silence), slack);
}

// The shortest and the longest.
std::pair<Duration, Duration> gaps(const std::vector<TimedFrame>& frames) {
    std::pair range{Duration::max(), Duration::min()};
    EXPECT_GE(frames.size(), 2U);
    for (size_t i = 1; i < frames.size(); ++i) {
        const Duration gap = frames[i].time - frames[i - 1].time;
        range = {std::min(range.first, gap), std::max(range.second, gap)};
    }
    return range;
}

void expect_break_and_repair(Lab& lab) {
    ASSERT_TRUE(lab.bring_up());
    lab.run_for(300ms);
    expect_detection(lab, 150ms);
    for (const Duration wait : {1ms, 4000ms}) {
        lab.run_for(wait);
        EXPECT_EQ(lab.a.finding(), Finding::lost_peer);
        EXPECT_EQ(lab.b.finding(), Finding::peer_lost_us);
    }
    EXPECT_TRUE(implies(lab.a.finding(), defect::Defect::pw_forward));
    EXPECT_FALSE(implies(lab.a.finding(), defect::Defect::pw_reverse));
    EXPECT_TRUE(implies(lab.b.finding(), defect::Defect::pw_reverse));
    EXPECT_FALSE(implies(lab.b.finding(), defect::Defect::pw_forward));
    lab.b.loses = nullptr;
    const Time repaired = lab.now;
    ASSERT_TRUE(lab.settle());
    EXPECT_LT(lab.now - repaired, 1100ms);
    EXPECT_EQ(lab.down_events(), 2U);
    EXPECT_EQ(lab.a.engine.counters().drops, engine::Counters{}.drops);
}

TEST(TwoEngines, EveryEncapsulationSeesAOneWayBreakAndItsRepair) {
    for (const bool v6 : {false, true}) {
        for (const vccv::Cv check : {vccv::Cv::bfd_raw, vccv::Cv::bfd_udp}) {
            Lab lab;
            lab.set_profiles(pw_profile(Side::a, check, v6), pw_profile(Side::b, check, v6));
            expect_break_and_repair(lab);
        }
        for (const Transport kind : {Transport::single_hop, Transport::multihop}) {
            Lab lab;
            lab.set_profiles(ip_profile(Side::a, kind, v6), ip_profile(Side::b, kind, v6));
            expect_break_and_repair(lab);
        }
    }
}

TEST(TwoEngines, TheWrapOfTheTickCounterChangesNothing) {
    const Time wrap(engine::tick_length * (int64_t{1} << 32));
    for (const Duration lead : {0ms, 1ms, 200ms, 400ms, 2000ms}) {
        Lab lab(wrap - lead);
        expect_break_and_repair(lab);
    }
}

TEST(TwoEngines, ADirectionThatNeverWorkedIsNamedAndKeptSlow) {
    Lab lab;
    lab.b.loses = everything;
    lab.add_sessions(every(10ms), every(10ms));
    lab.run_for(10s);
    EXPECT_EQ(lab.a.finding(), Finding::never_heard);
    EXPECT_EQ(lab.b.finding(), Finding::peer_never_heard_us);
    EXPECT_GE(gaps(lab.a.sent).first, 750ms);
    EXPECT_LE(lab.b.sent.size(), 15U);
}

TEST(TwoEngines, InjectedFaultsBreakOnlyTheirOwnPw) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up(every(50ms), 3));
    lab.a.apply(engine::SetFaults{1, {.drop_tx = true}});
    lab.a.apply(engine::SetFaults{2, {.drop_rx = true}});
    lab.run_for(1s);
    EXPECT_EQ(lab.a.finding(1), Finding::peer_lost_us);
    EXPECT_EQ(lab.a.finding(2), Finding::lost_peer);
    EXPECT_EQ(lab.a.finding(3), Finding::working);
    EXPECT_GT(lab.a.engine.counters()[Drop::fault_tx], 0U);
}

TEST(TwoEngines, AnyIntervalIsKeptAndDetectedOnTime) {
    for (const Interval interval :
         std::initializer_list<Interval>{1ms, 1001us, 3300us, 10ms, 999ms, 2200ms, 60s}) {
        SCOPED_TRACE(interval.count());
        Lab lab;
        ASSERT_TRUE(lab.bring_up(every(interval, 2)));
        lab.run_for(1ms);
        lab.a.sent.clear();
        lab.run_for(interval * (interval < 100ms ? 200 : 3));
        EXPECT_GE(gaps(lab.a.sent).first, interval * 3 / 4);
        EXPECT_LE(gaps(lab.a.sent).second, interval);
        EXPECT_EQ(lab.down_events(), 0U);
        expect_detection(lab, interval * 2);
    }
}

TEST(TwoEngines, JitterFillsTheRangeOfItsMultiplier) {
    for (const auto& [multiplier, longest] : {std::pair{3, 10ms}, std::pair{1, 9ms}}) {
        Lab lab;
        ASSERT_TRUE(lab.bring_up(every(10ms, multiplier)));
        lab.run_for(1ms);
        lab.a.sent.clear();
        lab.run_for(5s);
        const auto [least, most] = gaps(lab.a.sent);
        EXPECT_GE(least, 7500us);
        EXPECT_LE(least, 7800us);
        EXPECT_GE(most, longest - 400us);
        EXPECT_LE(most, longest);
        EXPECT_EQ(lab.down_events(), 0U);
    }
}

TEST(TwoEngines, EachDirectionHasItsOwnTimers) {
    Lab lab;
    lab.add_sessions({10ms, 300ms, 7}, {100ms, 20ms, 2});
    ASSERT_TRUE(lab.settle());
    EXPECT_EQ(lab.a.status().tx_interval, 20ms);
    EXPECT_EQ(lab.b.status().tx_interval, 300ms);
    EXPECT_EQ(lab.b.status().detection_time, 140ms);
    expect_detection(lab, 600ms);
}

TEST(TwoEngines, LiveChangesSurviveLossAndDelay) {
    for (const Duration delay : {100us, 30000us}) {
        Lab lab;
        lab.a.delay = lab.b.delay = delay;
        ASSERT_TRUE(lab.bring_up(every(50ms, 4)));
        lab.a.loses = lab.b.loses = [count = 0](const Octets&) mutable { return ++count % 5 == 0; };
        // NOLINTNEXTLINE(bugprone-random-generator-seed): every run is to be the same
        std::mt19937 random(1);
        const auto any_interval = [&] { return Interval(20'000U << random() % 6); };
        for (int change = 0; change < 200; ++change) {
            Pe& end = random() % 2 == 0 ? lab.a : lab.b;
            end.apply(engine::UpdateSession{1, 0, {any_interval(), any_interval(), 8}});
            lab.run_for(1ms * (random() % 300));
        }
        lab.a.apply(engine::UpdateSession{1, 0, every(30ms, 8)});
        lab.b.apply(engine::UpdateSession{1, 0, every(25ms, 8)});
        lab.run_for(5s);
        EXPECT_EQ(lab.down_events(), 0U);
        EXPECT_EQ(lab.b.status().tx_interval, 30ms);
        expect_detection(lab, 240ms);
    }
}

TEST(TwoEngines, FewerLossesThanTheMultiplierAreNoFault) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.b.loses = [count = 0](const Octets&) mutable { return ++count % 3 != 0; };
    lab.run_for(10s);
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(TwoEngines, ANewPathAppliesToLiveSessions) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    engine::Profile tagged = pw_profile(Side::a);
    tagged.path.vlans = {7};
    lab.a.apply(engine::SetProfile{0, tagged});
    lab.run_for(1s);
    EXPECT_EQ(lab.a.sent.back().octets.slice(12, 4), hex("8100c007"));
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Stall, APauseOfBothEndsIsNoFaultHoweverLong) {
    for (const Duration pause : {140ms, 1000ms, 10000ms}) {
        Lab lab;
        ASSERT_TRUE(lab.bring_up(every(50ms), 50));
        lab.a.stall(pause);
        lab.b.stall(pause);
        lab.run_for(pause + 1s);
        EXPECT_EQ(lab.down_events(), 0U) << pause.count();
    }
}

TEST(Stall, FramesLostDuringOurOwnStallAreNoFault) {
    Lab lab;
    lab.add_sessions(every(10ms, 255), every(10ms));
    ASSERT_TRUE(lab.settle());
    lab.a.stall(1s);
    lab.b.loses = everything;
    lab.run_for(1s);
    lab.b.loses = nullptr;
    lab.run_for(1s);
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Stall, DelaysDetectionByItsLengthOnly) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.b.loses = everything;
    lab.run_for(1ms);
    lab.a.stall(40ms);
    expect_detection(lab, 190ms);
}

TEST(Stall, AHostThatNeverStopsStallingStillNoticesADeadPeer) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.b.loses = everything;
    for (int stall = 0; stall < 100; ++stall) {
        lab.a.stall(10ms);
        lab.run_for(10ms);
    }
    EXPECT_EQ(lab.a.finding(), Finding::lost_peer);
}

TEST(Stall, AnUnreadQueueIsNoSilence) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.a.unread_since = lab.now;
    lab.run_for(500ms);
    lab.a.unread_since.reset();
    lab.run_for(500ms);
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Stall, OverdueSendsAreSpread) {
    constexpr Slot count = 2000;
    Lab lab(Time(1h), {.slots = count + 1});
    ASSERT_TRUE(lab.bring_up(every(50ms), count));
    lab.a.stall(60ms);
    lab.a.sent.clear();
    lab.run_for(60ms);
    EXPECT_LT(lab.a.sent.size(), count / 4);
    lab.run_for(10ms);
    EXPECT_EQ(lab.a.sent.size(), count);
    lab.run_for(200ms);
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Stall, NoHandshakeStartsWhileTheTimersAreBehind) {
    constexpr Slot count = 2000;
    Lab lab(Time(1h), {.slots = count + 2});
    ASSERT_TRUE(lab.bring_up(every(50ms), count));
    lab.b.apply(session(Side::b, count + 1));
    ASSERT_TRUE(lab.run_until([&] { return lab.a.engine.counters()[Drop::unknown_label] != 0; }));
    const auto down = std::ranges::find_if(lab.b.sent, [](const TimedFrame& frame) {
        return frame.octets.slice(14, 4) == bottom_label(100 + count + 1);
    });
    ASSERT_NE(down, lab.b.sent.end());
    const Octets invitation = down->octets;
    lab.a.loses = lab.b.loses = everything;
    lab.a.apply(session(Side::a, count + 1));

    lab.a.stall(60ms);
    lab.run_for(60ms);
    EXPECT_EQ(lab.a.inject(invitation), Drop::none);
    EXPECT_EQ(lab.a.status(count + 1).state, State::down);
    lab.run_for(10ms);
    EXPECT_EQ(lab.a.inject(invitation), Drop::none);
    EXPECT_EQ(lab.a.status(count + 1).state, State::init);
}

// Unchanged packets have a path of their own, which goes first.
TEST(Burst, ThePacketsOfASessionKeepTheirOrder) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.run_for(300ms);
    const Octets usual = lab.b.sent.back().octets;
    constexpr size_t multiplier = 14 + 4 + 4 + 2;
    lab.b.loses = everything;
    std::array packets{usual.with(multiplier, {9}), usual};
    std::array<engine::Frame, 2> burst;
    burst[0].set(packets[0], 0);
    burst[1].set(packets[1], 0);
    engine::Outbox none;
    lab.a.engine.receive(burst, lab.now, none);
    lab.run_for(1ms);
    EXPECT_EQ(lab.a.status().detection_time, 150ms);
}

TEST(Reports, MergeWithoutLosingAFlap) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.a.takes_reports = false;
    for (int flap = 0; flap < 3; ++flap) {
        lab.b.loses = everything;
        lab.run_for(500ms);
        lab.b.loses = nullptr;
        lab.run_for(2s);
    }
    std::array<engine::Report, 4> reports;
    ASSERT_EQ(lab.a.engine.take_reports(reports), 1U);
    EXPECT_EQ(reports[0].bfd.state, State::up);
    EXPECT_EQ(reports[0].bfd.down_events, 3U);
    lab.run_for(1s);
    EXPECT_EQ(lab.a.engine.take_reports(reports), 0U);
}

TEST(Reports, AReusedSlotStartsAfresh) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up(every(50ms), 3));
    lab.a.takes_reports = false;
    for (const Slot slot : {1, 2, 3}) {
        lab.a.apply(engine::RetireSession{slot});
    }
    lab.a.apply(engine::RemoveSession{1});
    lab.a.apply(engine::RemoveSession{2});
    engine::AddSession next = session(Side::a, 9);
    next.id = {2, 2};
    lab.a.apply(next);
    lab.run_for(100ms);

    std::array<engine::Report, 4> reports;
    ASSERT_EQ(lab.a.engine.take_reports(reports), 2U);
    EXPECT_EQ(reports[0].id.generation, 2U);
    EXPECT_EQ(defect::diagnose(reports[0].bfd), Finding::never_heard);
    EXPECT_EQ(reports[1].id.slot, 3U);
    EXPECT_EQ(lab.a.engine.session_counters(2).bfd_rx, 0U);
    EXPECT_GT(lab.a.engine.counters()[Drop::unknown_label], 0U);
}

TEST(Reports, SessionCountersCarryPastSixteenBits) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up(every(1ms)));
    lab.run_for(60s);
    const engine::SessionCounters counted = lab.a.engine.session_counters(1);
    EXPECT_GT(counted.bfd_rx, 65536U);
    EXPECT_EQ(counted.bfd_rx, lab.a.engine.counters().bfd_rx);
    EXPECT_EQ(counted.bfd_tx, lab.a.sent.size());
}

TEST(Removal, ThePeerCountsNoFailureAndRemembersWhy) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.a.apply(engine::RetireSession{1});
    lab.run_for(1ms);
    EXPECT_EQ(lab.b.finding(), Finding::peer_admin_down);
    lab.a.apply(engine::RemoveSession{1});
    lab.a.sent.clear();
    lab.run_for(5s);
    EXPECT_EQ(lab.b.finding(), Finding::peer_admin_down);
    EXPECT_EQ(lab.b.status().failures, 0U);
    EXPECT_TRUE(lab.a.sent.empty());
}

TEST(Host, WithoutBuffersTheLossIsCounted) {
    Lab lab;
    lab.a.apply(session(Side::a, 1));
    engine::Outbox empty;
    EXPECT_EQ(lab.a.engine.run_timers(lab.now, lab.now, empty), 1U);
    EXPECT_EQ(lab.a.engine.counters()[Drop::no_buffer], 1U);
}

TEST(Host, APwWithoutBfdSetsNoTimer) {
    Lab lab;
    lab.a.apply(engine::SetProfile{0, pw_profile(Side::a, vccv::Cv::lsp_ping)});
    lab.a.apply(session(Side::a, 1));
    EXPECT_EQ(lab.a.engine.next_deadline(lab.now + 1h), lab.now + 1h);
}

}  // namespace
}  // namespace pwoam::test
