// SPDX-License-Identifier: BSD-3-Clause
// Two ends on a hand-driven clock, over a network that loses, repeats and reorders.
#include <gmock/gmock.h>

#include "ends.hpp"

namespace pwoam::test {
namespace {

using namespace l2tp;
using namespace std::chrono_literals;
using testing::HasSubstr;

class L2tpPair : public testing::Test {
protected:
    struct Packet {
        std::optional<End>* to;
        wire::Buffer bytes;
    };

    void start(std::optional<End>& end, uint32_t pws, const Settings& given = settings()) {
        end.emplace(random(), given);
        for (uint32_t id = 1; id <= pws; ++id) {
            end->peer.sessions().add(offer(id));
        }
    }

    void start_both(uint32_t pws, const Settings& given = settings()) {
        start(a, pws, given);
        start(b, pws, given);
    }

    void run(Duration duration) {
        const Time until = now + duration;
        while (now < until) {
            const Time deadline = std::min({serve(a, b), serve(b, a), until});
            const Time next =
                network.empty() ? deadline : std::min(deadline, network.begin()->first);
            ASSERT_GT(next, now);
            now = next;
            while (!network.empty() && network.begin()->first <= now) {
                const Packet packet = std::move(network.extract(network.begin()).mapped());
                if (*packet.to) {
                    (*packet.to)->peer.receive(packet.bytes, 1701, now);
                }
            }
        }
    }

    Time serve(std::optional<End>& from, std::optional<End>& to) {
        if (!from) {
            return never;
        }
        for (const Datagram& datagram : from->transmit(now)) {
            history.push_back({&to, datagram.bytes});
            for (int copies = 1 - unlucky() + unlucky(); copies > 0; --copies) {
                network.emplace(now + 1ms + unlucky() * (random() % 3000) * 1ms, history.back());
            }
        }
        return from->peer.deadline();
    }

    int unlucky() { return random() % 100 < fault_percent ? 1 : 0; }

    void expect_bound(size_t pws) {
        ASSERT_EQ(a->peer.sessions().bound(), pws);
        ASSERT_EQ(b->peer.sessions().bound(), pws);
        for (const auto& [id, ours] : a->bindings) {
            const signalling::Binding& theirs = b->bindings.at(id);
            ASSERT_EQ(ours.obstacle + theirs.obstacle, "");
            ASSERT_EQ(std::tie(ours.local_demux, ours.remote_demux, ours.local_cookie,
                               ours.remote_cookie, ours.received),
                      std::tie(theirs.remote_demux, theirs.local_demux, theirs.remote_cookie,
                               theirs.local_cookie, theirs.advertised));
        }
    }

    // NOLINTNEXTLINE(bugprone-random-generator-seed): every run is to be the same
    std::mt19937_64 random{1};
    unsigned fault_percent = 0;
    Time now;
    std::multimap<Time, Packet> network;
    std::vector<Packet> history;
    std::optional<End> a;
    std::optional<End> b;
};

TEST_F(L2tpPair, ManyPwsTakeFewMessagesEach) {
    start_both(10'000);
    run(1s);
    expect_bound(10'000);
    EXPECT_LT(history.size(), 55'000U);
}

TEST_F(L2tpPair, SurvivesABadNetwork) {
    fault_percent = 15;
    for (int round = 0; round < 60; ++round) {
        SCOPED_TRACE(round);
        Settings given = round % 3 == 0 ? settings() : settings("secret");
        given.digest = round % 3 == 1 ? DigestType::md5 : DigestType::sha1;
        given.window = round % 2 == 0 ? 256 : 2;
        start_both(10, given);
        run(100ms);
        a->peer.sessions().set_status(3, signalling::status::ac_receive_fault);
        run(5min);
        expect_bound(10);
        EXPECT_EQ(b->bindings.at(3).remote.value().status, signalling::status::ac_receive_fault);
        EXPECT_EQ(a->peer.status().resets + b->peer.status().resets, 0U);
    }
}

TEST_F(L2tpPair, FindsALateOrRestartedPeerAtOnce) {
    start(a, 3);
    run(100s);
    EXPECT_EQ(a->bindings.at(1).obstacle, "no L2TPv3 control connection: the peer does not answer");
    for (unsigned restarts = 0; restarts < 10; ++restarts) {
        start(b, 3);
        run(50ms);
        expect_bound(3);
        EXPECT_EQ(a->peer.status().resets, restarts);
    }
}

TEST_F(L2tpPair, StaleMessagesDisturbNothing) {
    start_both(3);
    run(1s);
    start(b, 3);
    run(1s);
    const auto before = a->bindings;
    for (const Packet& packet : history) {
        network.emplace(now + 1ms, packet);
    }
    run(10min);
    expect_bound(3);
    EXPECT_EQ(a->bindings, before);
}

TEST_F(L2tpPair, HelloFindsADeadPeer) {
    start_both(1);
    run(1s);
    b.reset();
    run(125s);
    EXPECT_EQ(a->bindings.at(1).obstacle, "");
    run(10s);
    EXPECT_THAT(a->bindings.at(1).obstacle, HasSubstr("does not answer"));
    EXPECT_FALSE(a->ids.in_use({1, UINT32_MAX}));
}

TEST_F(L2tpPair, ClearAndShutDown) {
    start_both(2, settings("secret"));
    run(1s);
    a->peer.clear(now);
    run(50ms);
    expect_bound(2);
    EXPECT_EQ(b->peer.status().resets, 1U);

    a->peer.shut_down(now);
    run(50ms);
    EXPECT_TRUE(a->peer.all_acknowledged());
    EXPECT_THAT(b->bindings.at(1).obstacle, HasSubstr("StopCCN: shutting down (6)"));
}

TEST_F(L2tpPair, SecretsMustAgree) {
    start(a, 1, settings("one"));
    start(b, 1, settings("two"));
    run(1min);
    EXPECT_THAT(a->bindings.at(1).obstacle, HasSubstr("wrong message digest"));
    b->peer.configure(settings(), now);
    run(1min);
    EXPECT_THAT(a->bindings.at(1).obstacle, HasSubstr("the peer sends no digest"));
    EXPECT_THAT(b->bindings.at(1).obstacle, HasSubstr("the peer has a secret"));
    b->peer.configure(settings("one"), now);
    run(50ms);
    expect_bound(1);
}

TEST_F(L2tpPair, RefusedPwBacksOffButAnswersAtOnce) {
    start(a, 1);
    start(b, 0);
    run(10min);
    EXPECT_THAT(a->bindings.at(1).obstacle, HasSubstr("PW 1 is not configured"));
    EXPECT_LT(history.size(), 100U);
    b->peer.sessions().add(offer(1));
    run(10ms);
    expect_bound(1);

    b->peer.sessions().remove(1);
    run(10ms);
    EXPECT_EQ(a->bindings.at(1).obstacle, "the peer closed the session: administrative (3)");
}

TEST_F(L2tpPair, MismatchesGiveBothValues) {
    start(a, 3);
    start(b, 0);
    std::array offers{offer(1), offer(2), offer(3)};
    offers[0].sublayer = signalling::Sublayer::none;
    offers[1].mtu = 9000;
    offers[2].type = 4;
    for (const signalling::Offer& other : offers) {
        b->peer.sessions().add(other);
    }
    for (const Duration wait : {50ms, 500'000ms}) {
        run(wait);
        EXPECT_EQ(a->bindings.at(1).obstacle, "sublayer mismatch: local default, remote none");
        EXPECT_EQ(b->bindings.at(1).obstacle, "sublayer mismatch: local none, remote default");
        EXPECT_EQ(a->bindings.at(2).obstacle, "MTU mismatch: local 1500, remote 9000");
        EXPECT_EQ(a->bindings.at(3).obstacle, "PW type mismatch: local 5, remote 4");
    }
}

TEST_F(L2tpPair, TellsALostConnectionFromAClosedSession) {
    start_both(2);
    a->peer.sessions().set_status(2, signalling::status::psn_receive_fault);
    run(1s);
    EXPECT_EQ(b->bindings.at(2).remote.value().status, signalling::status::psn_receive_fault);
    b->peer.sessions().remove(1);
    run(10s);
    EXPECT_EQ(a->bindings.at(1).loss, signalling::Loss::withdrawn);
    b.reset();
    run(10min);
    EXPECT_EQ(a->bindings.at(1).loss, signalling::Loss::session);
}

}  // namespace
}  // namespace pwoam::test
