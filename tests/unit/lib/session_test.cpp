// SPDX-License-Identifier: BSD-3-Clause
// The rules of RFC 5880 section 6, against a peer whose every packet the test writes.
#include <gtest/gtest.h>

#include "lab.hpp"

namespace pwoam::test {
namespace {

using bfd::Diagnostic;
using bfd::Packet;
using bfd::State;
using defect::Finding;

enum class Flag : uint8_t { none, poll, final };

class Session : public testing::Test {
protected:
    Drop hear(State state, Flag flag = Flag::none) {
        peer.state = state;
        peer.poll = flag == Flag::poll;
        peer.final = flag == Flag::final;
        return ours.receive(peer);
    }

    void complete_poll() {
        ASSERT_TRUE(ours.periodic_packet().poll);
        hear(State::up, Flag::final);
        hear(State::up);
    }

    void reach(State state) {
        ours = bfd::Session(1, every(50ms));
        if (state == State::admin_down) {
            ours.shut_down();
        } else if (state == State::init) {
            hear(State::down);
        } else if (state == State::up) {
            hear(State::init);
            complete_poll();
        }
        ours.periodic_packet();
        ASSERT_EQ(status.state, state);
    }

    bfd::Session ours{1, every(50ms)};
    const bfd::Status& status = ours.status();
    Packet peer{.my_discriminator = 2, .your_discriminator = 1, .timers = every(10ms, 5)};
};

TEST_F(Session, FollowsTheStateTable) {
    using enum State;
    constexpr std::array states{admin_down, down, init, up};
    constexpr State table[4][4] = {{admin_down, admin_down, admin_down, admin_down},
                                   {down, init, up, down},
                                   {down, init, up, up},
                                   {down, down, up, up}};
    for (const State from : states) {
        for (const State heard : states) {
            SCOPED_TRACE(std::string(name(from)) + " hears " + std::string(name(heard)));
            reach(from);
            const State to = table[static_cast<int>(from)][static_cast<int>(heard)];
            EXPECT_EQ(hear(heard), from == admin_down ? Drop::bfd_admin_down : Drop::none);
            EXPECT_EQ(status.state, to);
            EXPECT_EQ(ours.has_news(), to != from);
            EXPECT_EQ(status.diagnostic == Diagnostic::neighbor_signalled_down,
                      to == down && from != down);
            EXPECT_EQ(status.down_events, from == up && to == down);
            EXPECT_EQ(status.failures, from == up && heard == down);
        }
        reach(from);
        ours.expire();
        EXPECT_EQ(status.state, from == admin_down ? admin_down : down);
        EXPECT_EQ(status.diagnostic == Diagnostic::detection_time_expired, from >= init);
        EXPECT_EQ(status.failures, from == up);
        EXPECT_EQ(ours.contents().your_discriminator, 0U);
    }
}

TEST_F(Session, IsSlowInEveryStateButUp) {
    for (const State state : {State::admin_down, State::down, State::init}) {
        reach(state);
        EXPECT_EQ(ours.contents().timers, (bfd::Timers{1s, 50ms, 3}));
        EXPECT_EQ(status.tx_interval, 1s);
    }
    reach(State::up);
    EXPECT_EQ(status.tx_interval, 50ms);
    ours.expire();
    EXPECT_EQ(status.tx_interval, 1s);
    ours.configure(every(10s));
    EXPECT_EQ(status.tx_interval, 10s);
}

TEST_F(Session, PollsUntilTheFinalAndNeverSetsBothBits) {
    hear(State::init);
    for (int i = 0; i < 3; ++i) {
        EXPECT_TRUE(ours.periodic_packet().poll);
        hear(State::up, Flag::poll);
        const Packet answer = ours.final_packet();
        EXPECT_TRUE(answer.final && !answer.poll);
    }
    hear(State::up, Flag::final);
    const Packet next = ours.periodic_packet();
    EXPECT_FALSE(next.poll || next.final);
}

TEST_F(Session, SlowerSendingAndShorterDetectionWaitForTheFinal) {
    reach(State::up);
    ours.configure({200ms, 20ms, 3});
    EXPECT_EQ(ours.contents().timers, (bfd::Timers{200ms, 20ms, 3}));
    hear(State::up, Flag::final);  // our Poll has not left, so this is no answer to it
    EXPECT_EQ(status.tx_interval, 50ms);
    EXPECT_EQ(status.detection_time, 5 * 50ms);
    complete_poll();
    EXPECT_EQ(status.tx_interval, 200ms);
    EXPECT_EQ(status.detection_time, 5 * 20ms);
}

TEST_F(Session, FasterSendingAndLongerDetectionApplyAtOnce) {
    reach(State::up);
    ours.configure({20ms, 200ms, 3});
    EXPECT_TRUE(status.polling);
    EXPECT_EQ(status.tx_interval, 20ms);
    EXPECT_EQ(status.detection_time, 5 * 200ms);
}

TEST_F(Session, ASecondChangeWaitsForAPacketWithoutFinal) {
    reach(State::up);
    ours.configure(every(100ms));
    ours.periodic_packet();
    ours.configure(every(900ms));
    EXPECT_EQ(ours.periodic_packet().timers, every(100ms));
    for (int answer = 0; answer < 2; ++answer) {
        hear(State::up, Flag::final);
        EXPECT_EQ(ours.periodic_packet().timers, every(100ms));
        EXPECT_FALSE(ours.is_steady());
    }
    hear(State::up);
    EXPECT_EQ(status.tx_interval, 100ms);
    complete_poll();
    EXPECT_EQ(status.tx_interval, 900ms);
    EXPECT_TRUE(ours.is_steady());
}

TEST_F(Session, TheMultiplierChangesWithoutAPoll) {
    reach(State::up);
    ours.configure(every(50ms, 9));
    EXPECT_EQ(ours.contents().timers.multiplier, 9);
    EXPECT_FALSE(status.polling);
    EXPECT_EQ(status.detection_time, 5 * 50ms);
}

TEST_F(Session, ThePeersValuesApplyAtOnceUpToTheLargest) {
    reach(State::up);
    peer.timers = {70ms, 300ms, 2};
    hear(State::up, Flag::poll);
    EXPECT_EQ(status.tx_interval, 300ms);
    EXPECT_EQ(status.detection_time, 140ms);
    peer.timers = every(Interval::max(), 255);
    hear(State::up, Flag::poll);
    EXPECT_EQ(status.detection_time, 255 * 4294967295us);
}

TEST_F(Session, ZeroRequiredRxStopsSendingUntilThePeerFallsSilent) {
    reach(State::up);
    peer.timers.required_rx = {};
    hear(State::up);
    EXPECT_EQ(status.tx_interval, 0s);
    ours.expire();
    EXPECT_EQ(status.tx_interval, 1s);
}

TEST_F(Session, DemandStopsSendingOnlyWhileBothAreUpAndNoPollRuns) {
    reach(State::up);
    peer.demand = true;
    hear(State::init);
    EXPECT_EQ(status.tx_interval, 50ms);
    hear(State::up);
    EXPECT_EQ(status.tx_interval, 0s);
    EXPECT_EQ(status.detection_time, 5 * 50ms);
    ours.configure(every(50ms, 4));  // section 6.6: now even this needs a Poll
    EXPECT_EQ(status.tx_interval, 50ms);
    complete_poll();
    EXPECT_EQ(status.tx_interval, 0s);
    EXPECT_FALSE(ours.contents().demand);
    peer.demand = false;
    hear(State::up, Flag::poll);
    EXPECT_EQ(status.tx_interval, 50ms);
}

TEST_F(Session, ARestartedPeerIsTakenUnderItsNewDiscriminator) {
    reach(State::up);
    peer.my_discriminator = 7;
    peer.your_discriminator = 0;
    hear(State::down);
    EXPECT_EQ(status.state, State::down);
    EXPECT_EQ(defect::diagnose(status), Finding::peer_never_heard_us);
    EXPECT_EQ(ours.periodic_packet().your_discriminator, 7U);
    peer.your_discriminator = 1;
    hear(State::init);
    EXPECT_EQ(status.state, State::up);
    EXPECT_EQ(status.diagnostic, Diagnostic::none);
}

TEST_F(Session, ShuttingDownIsAnnouncedAndIsNoFailure) {
    reach(State::up);
    ours.shut_down();
    EXPECT_TRUE(ours.has_news());
    EXPECT_EQ(ours.contents().diagnostic, Diagnostic::administratively_down);
    EXPECT_EQ(status.down_events, 0U);
    EXPECT_EQ(defect::diagnose(status), Finding::local_admin_down);
}

TEST_F(Session, AnOldDiagnosticOfAPeerThatIsUpDoesNotMoveTheBlame) {
    peer.diagnostic = Diagnostic::detection_time_expired;
    reach(State::up);
    ours.expire();
    hear(State::up);
    EXPECT_EQ(defect::diagnose(status), Finding::lost_peer);
}

// The same rules as they show on the wire, where the engine runs the timers.
class ScriptedPeer : public testing::Test {
protected:
    void SetUp() override {
        lab.a.apply(session(Side::a, 1));
        say("80", 1s);
        say("d0", 1s);
        say("c0", 1s);
        ASSERT_TRUE(lab.a.all_up());
        lab.a.sent.clear();
    }

    // The peer may stay silent for 25.5 s.
    void say(std::string_view flags, Interval required_rx) {
        ASSERT_EQ(lab.a.inject(hex("020000000001 020000000002 8847 00065dff 10000007 20") +
                               hex(flags) + hex("ff18 0b000001 0a000001 000186a0") +
                               be32(required_rx.count()) + be32(0)),
                  Drop::none);
    }

    size_t sent_within(Duration period) {
        lab.a.sent.clear();
        lab.run_for(period);
        return lab.a.sent.size();
    }

    Lab lab;
};

TEST_F(ScriptedPeer, EveryPollIsAnsweredAtOnceEvenWhenAskedForSilence) {
    for (const auto& [flags, required_rx] : {std::pair{"e0", 0ms}, std::pair{"e2", 50ms}}) {
        for (int repeat = 0; repeat < 3; ++repeat) {
            lab.a.sent.clear();
            say(flags, required_rx);
            ASSERT_EQ(lab.a.sent.size(), 1U);
            EXPECT_EQ(lab.a.sent[0].octets.at(23), 0xd0);
            EXPECT_EQ(sent_within(3s), 0U);
        }
    }
    say("c0", 50ms);
    EXPECT_GE(sent_within(1s), 20U);
}

TEST_F(ScriptedPeer, AReducedRequiredRxIsHonouredAtOnce) {
    EXPECT_EQ(sent_within(500ms), 0U);
    say("e0", 50ms);
    EXPECT_EQ(sent_within(0s), 1U);
    EXPECT_EQ(sent_within(50ms), 1U);
}

TEST_F(ScriptedPeer, SilenceIsDetectedWhileWeSendNothing) {
    say("c2", 50ms);
    EXPECT_EQ(sent_within(25500ms), 0U);
    ASSERT_EQ(sent_within(1ms), 1U);
    EXPECT_EQ(lab.a.sent[0].octets.slice(22, 12), hex("21600318 0a000001 00000000"));
}

}  // namespace
}  // namespace pwoam::test
