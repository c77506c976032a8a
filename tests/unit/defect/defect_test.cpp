// SPDX-License-Identifier: BSD-3-Clause
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>

#include "pair.hpp"
#include "pwoam/defect/damper.hpp"
#include "rules.hpp"

namespace pwoam::test {
namespace {

using defect::Finding;
using defect::Findings;
using draft::Rule;

const std::array<Signs, 2> all_clear{};

void check(const Rule& rule, const Layout& layout) {
    Pair pair(layout);
    ASSERT_TRUE(pair.settle());
    ASSERT_EQ(pair.signs(), all_clear);
    for (const Step& step : std::span(rule.steps).first(rule.steps.size() - 1)) {
        pair.apply(step);
        ASSERT_TRUE(pair.settle());
    }
    ASSERT_EQ(rule.is_met_by(pair[near].signs()), rule.is_constant)
        << "before: " << pair[near].signs();
    pair.apply(rule.steps.back());
    std::optional<Signs> lapse;
    ASSERT_TRUE(pair.settle([&](Signs signs) {
        if (rule.is_constant && !rule.is_met_by(signs)) {
            lapse = signs;
        }
    }));
    const Signs seen = lapse.value_or(pair[near].signs());
    ASSERT_TRUE(rule.is_met_by(seen)) << seen;
}

class Draft : public testing::TestWithParam<Rule> {};

// The far circuit is ATM, which every PW takes and which has every kind of defect.
TEST_P(Draft, Holds) {
    const Rule& rule = GetParam();
    static const std::vector<Layout> layouts = all_layouts();
    int runs = 0;
    for (const Layout& layout : layouts) {
        if (layout.circuits[far] == Circuit::atm && rule.applies(layout) &&
            std::ranges::all_of(rule.steps, [&](Step step) { return step.can_happen(layout); })) {
            SCOPED_TRACE(layout);
            ASSERT_NO_FATAL_FAILURE(check(rule, layout));
            ++runs;
        }
    }
    EXPECT_GT(runs, 0);
}

std::string name_of(const testing::TestParamInfo<Rule>& info) {
    std::string name(info.param.name);
    std::ranges::replace_if(name, [](char letter) { return std::isalnum(letter) == 0; }, '_');
    return name;
}

INSTANTIATE_TEST_SUITE_P(Section, Draft, testing::ValuesIn(draft::rules()), name_of);

// The next step comes after so many ticks, which is often before the last has had its effect.
using History = std::vector<std::pair<Step, int>>;

std::vector<Step> steps_for(const Layout& layout) {
    std::vector<Step> steps;
    for (auto trouble = Trouble::carrier; trouble <= Trouble::session;
         trouble = static_cast<Trouble>(static_cast<int>(trouble) + 1)) {
        steps.insert(steps.end(), {{near, trouble}, {far, trouble}});
    }
    std::erase_if(steps, [&](Step step) { return !step.can_happen(layout); });
    return steps;
}

// The status bits that faults at an end itself explain (RFC 6310 section 6.1.1).
uint32_t own_bits(const Edge& edge) {
    using enum Trouble;
    return (edge.troubles.has_any({carrier, silence, ais, inactive, wrong_mep}) ? 0x02 : 0) |
           (edge.ce_sends_rdi() ? 0x04 : 0) |
           (edge.troubles.has_any({core_cut, tunnel_rx}) ? 0x08 : 0) |
           (edge.troubles.has(tunnel_tx) ? 0x10 : 0);
}

// Nobody can see that the cable was pulled from a port that is shut.
bool hides_a_fault(const Pair& pair) {
    return std::ranges::any_of(std::array{near, far}, [&](Which end) {
        return pair[end].holds_link_down() && pair[end].troubles.has(Trouble::carrier);
    });
}

void play(Pair& pair, const History& history) {
    for (const auto& [step, ticks] : history) {
        pair.apply(step);
        for (int tick = 0; tick < ticks; ++tick) {
            pair.tick();
        }
    }
}

void forgets_its_history() {
    static const std::vector<Layout> layouts = all_layouts();
    // Most layouts are Ethernet and IP PWs, so the type is drawn first.
    using enum PwType;
    const PwType type =
        *rc::gen::element(frame_relay, aal5_sdu, aal5_pdu, cell, cell, ethernet, ethernet, ip);
    std::vector<Layout> of_type;
    std::ranges::copy_if(layouts, std::back_inserter(of_type),
                         [&](const Layout& layout) { return layout.type == type; });
    const Layout layout = *rc::gen::elementOf(of_type);
    const std::vector<Step> steps = steps_for(layout);
    // A few kinds of step, so that repairs are as common as faults.
    const auto kinds = *rc::gen::container<std::vector<Step>>(*rc::gen::element(1, 2, 3, 4, 8),
                                                              rc::gen::elementOf(steps));
    const History history = *rc::gen::container<History>(
        rc::gen::pair(rc::gen::elementOf(kinds), rc::gen::element(0, 1, 2, 3, 5, 8, 13, 40)));

    Pair pair(layout);
    RC_ASSERT(pair.settle());
    play(pair, history);
    RC_ASSERT(pair.settle());
    RC_ASSERT((pair[near].status() & ~own_bits(pair[near])) == 0U);
    RC_ASSERT((pair[far].status() & ~own_bits(pair[far])) == 0U);

    History remaining;
    for (const Step step : steps) {
        if (pair[step.end].troubles.has(step.trouble)) {
            remaining.emplace_back(step, 0);
        }
    }
    Pair fresh(layout);
    play(fresh, remaining);
    RC_ASSERT(fresh.settle());
    if (!hides_a_fault(pair) && !hides_a_fault(fresh)) {
        RC_ASSERT(pair.signs() == fresh.signs());
    }

    play(pair, remaining);
    RC_ASSERT(pair.settle());
    RC_ASSERT(pair.signs() == all_clear);
}

TEST(TwoPes, DependOnlyOnTheFaultsThatRemain) {
    // RC_PARAMS="seed=7 max_success=100000" in the environment searches further.
    setenv("RC_PARAMS", "seed=1 max_success=1500 max_size=20", 0);  // NOLINT(concurrency-mt-unsafe)
    EXPECT_TRUE(rc::check(forgets_its_history));
}

class Damping : public testing::Test {
protected:
    // Lets `span` pass with these findings, calling again only when asked to, as the daemon does.
    void keep(Findings findings, Duration span = {}) {
        const Time end = now + span;
        damper.update(settings, findings, now);
        while (damper.deadline() && *damper.deadline() <= end) {
            ASSERT_GT(*damper.deadline(), now);
            now = *damper.deadline();
            damper.update(settings, findings, now);
        }
        now = end;
    }
    void flap(int times, Duration up = 10ms) {
        for (int fall = 0; fall < times; ++fall) {
            keep({Finding::working}, up);
            keep({Finding::lost_peer}, 10ms);
        }
        keep({Finding::working});
    }
    double seconds_left() const {
        return std::chrono::duration<double>(damper.deadline().value_or(now) - now).count();
    }

    defect::DamperSettings settings;
    defect::Damper damper;
    Time now{1h};
};

TEST_F(Damping, IsOffByDefault) {
    flap(20);
    EXPECT_TRUE(damper.held().empty());
    EXPECT_FALSE(damper.deadline());
}

TEST_F(Damping, HoldsNothingBeforeThePwWasFirstUp) {
    settings = {2s, defect::Dampening{.suppress = 2}};
    for (int round = 0; round < 5; ++round) {
        keep({Finding::session_lost}, 1s);
        keep({Finding::never_heard}, 1s);
    }
    keep({Finding::working});
    EXPECT_TRUE(damper.held().empty());
    flap(1);
    EXPECT_FALSE(damper.is_suppressing());
}

TEST_F(Damping, HoldDownRunsFromTheLastRepair) {
    settings.hold_down = 2s;
    flap(1);
    keep({Finding::working}, 1s);
    keep({Finding::lost_peer}, 1min);
    EXPECT_TRUE(damper.held().empty());
    keep({Finding::working}, 2s - 1ns);
    EXPECT_EQ(damper.held(), Findings{Finding::lost_peer});
    keep({Finding::working}, 1ns);
    EXPECT_TRUE(damper.held().empty());
    EXPECT_FALSE(damper.deadline());
}

TEST_F(Damping, HoldsOnlyCausesAndLetsOneGoWhileAnotherStays) {
    settings.hold_down = 2s;
    keep({Finding::working});
    keep({Finding::local_admin_down});
    keep({Finding::ac_carrier, Finding::tunnel_rx});
    EXPECT_TRUE(damper.held().empty());
    keep({Finding::tunnel_rx}, 1s);
    EXPECT_EQ(damper.held(), Findings{Finding::ac_carrier});
    keep({Finding::tunnel_rx}, 1s);
    EXPECT_TRUE(damper.held().empty());
}

TEST_F(Damping, SuppressesFromTheThirdQuickFallUntilThePenaltyHasDecayed) {
    settings.dampening.emplace();
    flap(2);
    EXPECT_TRUE(damper.held().empty());
    flap(1);
    EXPECT_TRUE(damper.is_suppressing());
    EXPECT_NEAR(seconds_left(), 15 * std::log2(3), 0.1);
    keep({Finding::working}, 23s);
    EXPECT_EQ(damper.held(), Findings{Finding::lost_peer});
    keep({Finding::working}, 1s);
    EXPECT_TRUE(damper.held().empty());
    EXPECT_FALSE(damper.is_suppressing());
}

TEST_F(Damping, LeavesRareFallsAndTheSecondCauseOfOneFallAlone) {
    settings.dampening.emplace();
    flap(50, 30s);
    EXPECT_FALSE(damper.is_suppressing());
    for (int round = 0; round < 10; ++round) {
        keep({Finding::lost_peer}, 10ms);
        keep({Finding::lost_peer, Finding::tunnel_rx}, 10ms);
        keep({Finding::tunnel_rx}, 10ms);
    }
    keep({Finding::working}, 1min);
    flap(1);
    EXPECT_FALSE(damper.is_suppressing());
}

TEST_F(Damping, EndsWithinMaxSuppressOfTheLastFall) {
    settings.dampening = {.max_suppress = 40s};
    flap(1000);
    EXPECT_NEAR(seconds_left(), 40, 0.1);
    keep({Finding::working}, 40s);
    EXPECT_TRUE(damper.held().empty());
}

TEST_F(Damping, TheLongerOfHoldDownAndSuppressionCounts) {
    settings = {50s, defect::Dampening{}};
    flap(3);
    EXPECT_NEAR(seconds_left(), 50, 0.1);
}

TEST_F(Damping, SwitchingItOffLetsGoAtOnce) {
    settings.dampening.emplace();
    flap(5);
    ASSERT_FALSE(damper.held().empty());
    settings = {};
    keep({Finding::working});
    EXPECT_TRUE(damper.held().empty());
}

}  // namespace
}  // namespace pwoam::test
