// SPDX-License-Identifier: BSD-3-Clause
// Operators' and periodic pings on a hand-driven clock.
#include <gtest/gtest.h>

#include <functional>

#include "pwoam/ping/awake_clock.hpp"
#include "pwoam/ping/monitor.hpp"
#include "pwoam/ping/series.hpp"

namespace pwoam::ping {
namespace {

using namespace std::chrono_literals;
using Health = Monitor::Health;

// Runs the series over a network that answers at once or never. Returns how long it took.
Duration run(Series& series, const std::function<bool(const Probe&)>& passes) {
    Time now{};
    while (const std::optional<Time> deadline = series.next_deadline()) {
        now = std::max(now, *deadline);
        series.take_expired(now);
        if (const Probe* probe = series.take_due(now); probe != nullptr && passes(*probe)) {
            series.answer(probe->sequence, probe->sequence * 1us, {}, "");
        }
    }
    return now.time_since_epoch();
}

const Plan plain{.count = 5, .interval = 200ms, .timeout = 1s};
const Plan sweep{Plan::Kind::sweep, 3, 2ms, 1s, true, 32, 9600};

TEST(Series, ProbesDoNotWaitForEachOther) {
    Series series(plain);
    EXPECT_EQ(run(series, [](const Probe& probe) { return probe.sequence % 2 == 0; }), 1800ms);
    const Totals totals = series.totals();
    EXPECT_EQ(std::tuple(totals.sent, totals.received, totals.lost), std::tuple(5, 2, 3));
    EXPECT_EQ(std::tuple(totals.min_round_trip, totals.max_round_trip), std::tuple(2us, 4us));
}

TEST(Series, APendingProbeCountsNowhereAndIsAnsweredOnce) {
    Series series(plain);
    series.take_due({});
    EXPECT_EQ(series.totals().sent, 0U);
    EXPECT_EQ(series.answer(2, 1us, {}, ""), nullptr);
    EXPECT_NE(series.answer(1, 1us, {}, "refused"), nullptr);
    EXPECT_EQ(series.answer(1, 1us, {}, ""), nullptr);
    EXPECT_EQ(series.totals().errors, 1U);
    EXPECT_EQ(series.totals().received, 0U);
}

TEST(Series, ReplyMode1LosesNothing) {
    Series series({.count = 3, .interval = 1ms, .timeout = 1s, .expects_replies = false});
    EXPECT_EQ(run(series, [](const Probe&) { return false; }), 2ms);
    EXPECT_EQ(series.totals().sent, 3U);
    EXPECT_EQ(series.totals().lost, 0U);
}

TEST(Sweep, FindsTheExactSizeSoonWhicheverProbeIsLostByChance) {
    for (const size_t limit : {32, 33, 1499, 1500, 9599, 9600}) {
        for (uint16_t unlucky = 0; unlucky < 70; ++unlucky) {
            Series series(sweep);
            const Duration taken = run(series, [&](const Probe& probe) {
                return probe.size <= limit && probe.sequence != unlucky;
            });
            EXPECT_EQ(series.largest_size(), limit) << unlucky;
            EXPECT_LT(taken, 11s);
        }
    }
}

TEST(Sweep, FindsNothingOnADeadPw) {
    Series series(sweep);
    EXPECT_LT(run(series, [](const Probe&) { return false; }), 4s);
    EXPECT_EQ(series.largest_size(), std::nullopt);
}

TEST(Flows, NamesOnlyThoseThatFailEveryTry) {
    Series series(
        {.kind = Plan::Kind::flows, .count = 3, .interval = 2ms, .timeout = 1s, .flows = 64});
    run(series, [](const Probe& probe) { return probe.flow % 32 != 5 && probe.sequence > 10; });
    EXPECT_EQ(series.failed_flows(), (std::vector<uint32_t>{5, 37}));
    EXPECT_EQ(series.totals().received, 62U);
}

TEST(Monitor, OnlyLossesInARowAreADefectAndOneReplyEndsIt) {
    Monitor monitor({1s, 1s, 3}, {});
    Time now{};
    const auto probe = [&] { return monitor.advance(std::exchange(now, now + 1s)).value(); };
    // Past the wrap of the sequence number.
    for (int round = 0; round < 30'000; ++round) {
        probe();
        probe();
        const uint16_t third = probe();
        ASSERT_EQ(monitor.health(), round == 0 ? Health::unknown : Health::working);
        ASSERT_TRUE(monitor.answer(third, true));
    }
    probe();
    probe();
    const uint16_t late = probe();
    const uint16_t latest = probe();
    EXPECT_FALSE(monitor.answer(late, true));
    EXPECT_EQ(monitor.health(), Health::lost);
    EXPECT_TRUE(monitor.answer(latest, false));
    EXPECT_EQ(monitor.health(), Health::refused);
    EXPECT_TRUE(monitor.answer(probe(), true));
    EXPECT_EQ(monitor.health(), Health::working);
}

TEST(Monitor, ALaterReplyOutweighsEarlierSilence) {
    Monitor monitor({100ms, 1s, 1}, {});
    monitor.advance({});
    monitor.answer(monitor.advance(Time(100ms)).value(), true);
    monitor.advance(Time(1s));
    EXPECT_EQ(monitor.health(), Health::working);
}

TEST(AwakeClock, KeepsRealTimeExceptInAStall) {
    AwakeClock clock;
    const Time start = clock.wake(Time(1h));
    EXPECT_EQ(clock.plan_sleep(start + 10ms, 1s, Time(1h + 1ms)), 9ms);
    EXPECT_EQ(clock.wake(Time(1h + 11ms)), start + 11ms);
    EXPECT_EQ(clock.plan_sleep(start + 1s, 1s, Time(1h + 11ms)), 250ms);
    EXPECT_LT(clock.wake(Time(2h)), start + 300ms);
}

TEST(AwakeClock, ANewPlanKeepsWhatWasSleptButNotAStall) {
    AwakeClock clock;
    const Time start = clock.wake(Time(1h));
    clock.plan_sleep(start + 1s, 1s, Time(1h));
    EXPECT_EQ(clock.plan_sleep(start, 1s, Time(1h + 100ms)), 0ms);
    EXPECT_EQ(clock.wake(Time(1h + 101ms)), start + 101ms);
    clock.plan_sleep(start + 1s, 1s, Time(1h + 101ms));
    for (int plan = 1; plan <= 100; ++plan) {
        clock.plan_sleep(start, 1s, Time(1h + plan * 1s));
    }
    EXPECT_EQ(clock.wake(Time(2h)), start + 356ms);
}

}  // namespace
}  // namespace pwoam::ping
