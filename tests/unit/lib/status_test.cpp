// SPDX-License-Identifier: BSD-3-Clause
// A PW's status in its own channel: BFD diagnostics (RFC 6310) and status messages (RFC 6478).
#include <gtest/gtest.h>

#include "kinds.hpp"
#include "pwoam/vccv/status_messages.hpp"

namespace pwoam::test {
namespace {

using bfd::Diagnostic;
using vccv::StatusMessage;

TEST(Diagnostics, GoOutAtOnceAndTheSessionStaysUp) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up(every(10s)));
    for (const Diagnostic diagnostic : {Diagnostic{6}, Diagnostic{8}, Diagnostic::none}) {
        lab.a.apply(engine::SetDiagnostic{1, diagnostic});
        lab.run_for(1ms);
        EXPECT_EQ(lab.b.status().remote.diagnostic, diagnostic);
        lab.run_for(1min);
        EXPECT_EQ(lab.b.status().remote.diagnostic, diagnostic);
    }
    EXPECT_EQ(lab.down_events(), 0U);
}

TEST(Diagnostics, YieldToASessionChangeAndReturnAfterIt) {
    Lab lab;
    ASSERT_TRUE(lab.bring_up());
    lab.a.apply(engine::SetDiagnostic{1, Diagnostic{6}});
    lab.b.loses = everything;
    lab.run_for(5s);
    lab.a.apply(engine::SetDiagnostic{1, Diagnostic{8}});
    lab.run_for(5s);
    EXPECT_EQ(lab.b.status().remote.diagnostic, Diagnostic::detection_time_expired);
    lab.b.loses = nullptr;
    ASSERT_TRUE(lab.settle());
    EXPECT_EQ(lab.b.status().remote.diagnostic, Diagnostic{8});
}

constexpr std::string_view ac_receive_fault = "0258 08 00 096a 0004 00000002";

TEST(StatusMessages, AreFramedAlikeWhateverTheChannel) {
    for (const Kind& kind : legal_kinds({Cv::bfd_udp})) {
        if (kind.l2tp() || kind.flow_label) {
            continue;
        }
        SCOPED_TRACE(kind.text());
        PwLab lab(kind, [](engine::Profile& profile) { profile.channel.status_messages = true; });
        const Octets frame = lab.a.wrap(wire::ChannelType::pw_status, hex(ac_receive_fault));
        // Label 201 and the GAL, with traffic class 6 and TTL 1.
        const Octets tail = hex(kind.control_word ? "000c9d01" : "000c9c01 0000dd01") +
                            hex("10000027") + hex(ac_receive_fault);
        EXPECT_EQ(Octets(frame.end() - std::ssize(tail), frame.end()), tail);
        EXPECT_EQ(lab.b.inject(frame), Drop::none);
        EXPECT_EQ(lab.b.last_injected.type, wire::ChannelType::pw_status);
        EXPECT_EQ(lab.b.last_octets, hex(ac_receive_fault));
        EXPECT_NE(PwLab(kind).b.inject(frame), Drop::none);
    }
}

TEST(StatusMessages, AreReadPastUnknownTlvsAndPadding) {
    EXPECT_TRUE(std::ranges::equal(vccv::write_status({2, 600s}), hex(ac_receive_fault)));
    EXPECT_EQ(vccv::parse_status(hex("0001 0d 80 0123 0001 ff 096a 0004 00000018 000000")),
              (StatusMessage{0x18, 1s, true, true}));
    for (const auto* bad : {"0001 00 00", "0001 08 00 096a 0004 0000", "0001 06 00 096a 0002 0000",
                            "0001 07 00 096a 0004 00000002", "00"}) {
        EXPECT_FALSE(vccv::parse_status(hex(bad))) << bad;
    }
}

class Exchange : public testing::Test {
protected:
    Exchange() { ours.configure(10s, true); }

    // The seconds from now at which messages leave.
    std::vector<int> run(std::chrono::seconds length) {
        std::vector<int> times;
        for (int second = 0; second < length.count(); ++second, now += 1s) {
            if (ours.advance(now)) {
                times.push_back(second);
            }
        }
        return times;
    }

    vccv::StatusExchange ours;
    Time now{1h};
};

TEST_F(Exchange, SendsAChangeThreeTimesAndRefreshesOnlyAFault) {
    ours.set_status(2);
    EXPECT_EQ(run(25s), (std::vector{0, 1, 2, 12, 22}));
    ours.set_status(0);
    EXPECT_EQ(run(60s), (std::vector{0, 1, 2}));
}

TEST_F(Exchange, HeedsOnlyTheRightAcknowledgementAndItsInterval) {
    ours.set_status(2);
    run(1s);
    ours.receive({4, 10s, true}, now);
    EXPECT_EQ(run(1s), std::vector{0});
    ours.receive({2, 20s, true}, now);
    EXPECT_EQ(run(50s), (std::vector{9, 29, 49}));
    EXPECT_EQ(ours.refresh(), 20s);
}

TEST_F(Exchange, LetsThePeersStatusLapseUnlessItsRefreshIsZero) {
    EXPECT_EQ(ours.receive({2, 2s}, now), (StatusMessage{2, 2s, true}));
    ours.advance(now + 7s - 1ns);
    EXPECT_EQ(ours.remote_status(), 2U);
    ours.advance(now + 7s);
    EXPECT_EQ(ours.remote_status(), 0U);
    ours.receive({4, 0s}, now + 7s);
    ours.advance(now + 100h);
    EXPECT_EQ(ours.remote_status(), 4U);
    EXPECT_EQ(ours.receive({0, 2s}, now + 100h), (StatusMessage{0, 0s, true}));
}

TEST_F(Exchange, RepeatsAFaultToAPeerThatRestarted) {
    ours.configure(600s, true);
    ours.set_status(2);
    for (const uint32_t theirs : {0, 0, 4, 4}) {
        run(30s);
        ours.receive({theirs, 600s}, now);
        EXPECT_EQ(ours.advance(now), (StatusMessage{2, 600s}));
        ours.receive({2, 600s, true}, now);
    }
    ours.receive({4, 600s}, now);
    EXPECT_FALSE(ours.advance(now));
}

TEST_F(Exchange, RepeatsAClearToAPeerThatHearsUsAgain) {
    ours.set_status(2);
    run(5s);
    ours.receive({8, 600s}, now);
    ours.set_status(0);
    run(30s);
    ours.receive({0, 600s}, now);
    EXPECT_EQ(run(30s), (std::vector{0, 1, 2}));
    ours.receive({0, 600s}, now);
    EXPECT_FALSE(ours.advance(now));
}

}  // namespace
}  // namespace pwoam::test
