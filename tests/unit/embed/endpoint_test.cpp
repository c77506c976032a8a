// SPDX-License-Identifier: BSD-3-Clause
// The shared library, through its installed header: two endpoints back to back, in virtual time.
#include <gtest/gtest.h>

#include <stdexcept>

#include "allocations.hpp"
#include "pwoam/pwoam.hpp"

namespace pwoam {
namespace {

using namespace std::chrono_literals;

constexpr std::array<uint32_t, 1> tunnel{1000};
const PeerOptions path{.port = 3,
                       .local_mac = {2, 0, 0, 0, 0, 1},
                       .next_hop_mac = {2, 0, 0, 0, 0, 2},
                       .vlans = {10},
                       .tunnel_labels = tunnel,
                       .local_address = "2001:db8::1"};

struct Side {
    Side() { oam.set_local_tunnel_label(tunnel[0], true); }

    PwOptions options(PwOptions pw = {}) const {
        pw.peer = peer;
        pw.local_label = pw.remote_label = 100;
        pw.timers = {10ms, 10ms, 3};
        return pw;
    }

    Endpoint oam{{.max_pws = 1}, 0s};
    PeerId peer = oam.add_peer(path);
    PwId pw{};
    StateChange latest;
    bool mute = false;
    uint16_t port = 0;
};

struct Pair {
    explicit Pair(const PwOptions& pw = {}) {
        for (Side& side : sides) {
            side.pw = side.oam.add_pw(side.options(pw), now);
        }
        run(3s);
    }

    void run(Timestamp duration) {
        for (const Timestamp end = now + duration; now < end; now += 1ms) {
            step(sides[0], sides[1]);
            step(sides[1], sides[0]);
        }
    }

    void step(Side& from, Side& to) const {
        from.oam.run_timers(now, now);
        std::array<uint8_t, OutgoingFrame::max_length> bytes{};
        for (OutgoingFrame out{bytes.data()}; from.oam.take_frames({&out, 1}) != 0;) {
            IncomingFrame in{out.data, out.length};
            from.port = out.port;
            to.oam.receive({&in, from.mute ? 0U : 1U}, now);
        }
        from.oam.take_changes({&from.latest, 1});
    }

    Timestamp now{};
    std::array<Side, 2> sides;
};

TEST(Endpoint, ComesUpOnEveryChannelAndNoticesSilenceWithoutAllocating) {
    using enum ControlChannel;
    for (const PwOptions& pw : std::initializer_list<PwOptions>{
             {.channel = ach},
             {.channel = ach, .format = BfdFormat::udp},
             {.channel = router_alert},
             {.control_word = false, .channel = router_alert, .format = BfdFormat::udp},
             {.channel = ttl},
             {.control_word = false, .channel = ttl, .format = BfdFormat::udp},
             {.control_word = false, .channel = gal}}) {
        Pair pair(pw);
        auto& [near, far] = pair.sides;
        EXPECT_EQ(near.latest.state, BfdState::up);
        EXPECT_EQ(near.latest.pw, near.pw);
        const uint64_t before = bench::allocations();
        far.mute = true;
        pair.run(35ms);
        EXPECT_EQ(bench::allocations(), before);
        EXPECT_EQ(near.latest.state, BfdState::down);
        EXPECT_EQ(near.latest.failures, 1U);
    }
}

TEST(Endpoint, APauseOrANewPathOrNewTimersOrAShutdownIsNoFailure) {
    Pair pair;
    auto& [near, far] = pair.sides;
    pair.now += 500ms;
    pair.run(100ms);
    PeerOptions moved = path;
    moved.port = 4;
    far.oam.update_peer(far.peer, moved);
    far.oam.set_timers(far.pw, {50ms, 50ms, 3}, pair.now);
    pair.run(1s);
    EXPECT_EQ(far.port, 4);
    EXPECT_EQ(near.latest.state, BfdState::up);
    far.oam.shut_down(far.pw, pair.now);
    pair.run(100ms);
    far.oam.remove_pw(far.pw);
    pair.run(5s);
    EXPECT_EQ(near.latest.state, BfdState::down);
    EXPECT_EQ(near.latest.failures + far.latest.failures, 0U);
}

TEST(Endpoint, TakesOnlyTheOamOfItsOwnPws) {
    Pair pair;
    Endpoint& oam = pair.sides[0].oam;
    const auto is_oam = [&](uint8_t label, uint8_t first_of_payload, uint16_t length = 60) {
        std::array<uint8_t, 60> bytes{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x88, 0x47};
        bytes[15] = label >> 4;
        bytes[16] = static_cast<uint8_t>(label << 4 | 1);
        bytes[17] = 255;
        bytes[18] = first_of_payload;
        IncomingFrame frame{bytes.data(), length};
        oam.receive({&frame, 1}, pair.now);
        return frame.is_oam;
    };
    EXPECT_FALSE(is_oam(100, 0x00));
    EXPECT_FALSE(is_oam(101, 0x10));
    EXPECT_FALSE(is_oam(100, 0x10, 5));
    EXPECT_TRUE(is_oam(100, 0x10));
    std::array<DropCount, 4> drops;
    ASSERT_EQ(oam.read_drops(drops), 1U);
    EXPECT_STREQ(drops[0].reason, "unknown-channel-type");
    EXPECT_EQ(drops[0].frames, 1U);
}

TEST(Endpoint, RefusesWhatIsWrongAndStaleIds) {
    Side side;
    Endpoint& oam = side.oam;
    EXPECT_THROW(oam.add_peer({}), std::invalid_argument);
    EXPECT_THROW(oam.add_pw({.peer = side.peer}, 0s), std::invalid_argument);
    EXPECT_THROW(oam.add_pw(side.options({.control_word = false}), 0s), std::invalid_argument);
    EXPECT_THROW(oam.add_pw(side.options({.reserved = {1}}), 0s), std::invalid_argument);
    const PwId first = oam.add_pw(side.options(), 0s);
    EXPECT_THROW(oam.add_pw(side.options(), 0s), std::invalid_argument);
    EXPECT_THROW(oam.add_pw({side.peer, 200, 200}, 0s), std::length_error);
    EXPECT_THROW(oam.set_timers(first, {.multiplier = 0}, 0s), std::invalid_argument);
    EXPECT_THROW(oam.remove_peer(side.peer), std::invalid_argument);
    oam.remove_pw(first);
    const PwId second = oam.add_pw(side.options(), 0s);
    EXPECT_THROW(oam.remove_pw(first), std::invalid_argument);
    oam.remove_pw(second);
    oam.remove_peer(side.peer);
    EXPECT_THROW(oam.add_pw(side.options(), 0s), std::invalid_argument);
}

}  // namespace
}  // namespace pwoam
