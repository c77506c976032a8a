// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/atm.hpp"

#include <gmock/gmock.h>

#include <deque>

namespace pwoam::ac::atm {
namespace {

using namespace std::chrono_literals;
using defect::Finding;
using defect::Findings;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr Vc our_vc{1, 100};
constexpr Cell user_cell{.vc = {7, 77}, .pti = 1, .clp = true, .payload = {1, 2, 3}};
constexpr F5Settings both_ways{.sends_cc = true, .expects_cc = true};

TEST(AtmCell, HasTheKnownCheckValues) {
    const auto crc_of = [](Function function) {
        return wire::load16(&oam_cell(function).payload[46]);
    };
    EXPECT_EQ(crc_of(Function::ais), 0x03b9);
    EXPECT_EQ(crc_of(Function::rdi), 0x00af);
    EXPECT_EQ(crc_of(Function::continuity), 0x0387);
    // The unassigned cell and the idle cell.
    EXPECT_EQ(hec(std::array<uint8_t, 4>{0, 0, 0, 0}), 0x55);
    EXPECT_EQ(hec(std::array<uint8_t, 4>{0, 0, 0, 1}), 0x52);
}

TEST(AtmCell, HeadersAreLaidOutAsStandard) {
    const Cell cell{.vc = {0xab, 0xcdef}, .pti = 5, .clp = true, .payload = {9}};
    auto line = line_bytes(cell);
    EXPECT_THAT(std::vector(line.begin(), line.begin() + 4), ElementsAre(0x0a, 0xbc, 0xde, 0xfb));
    const auto pw = pw_bytes(cell);
    EXPECT_THAT(std::vector(pw.begin(), pw.begin() + 5), ElementsAre(0x0a, 0xbc, 0xde, 0xfb, 9));
    EXPECT_EQ(parse_pw_cell(pw), cell);

    line[0] |= 0xf0;  // the GFC
    EXPECT_EQ(parse_line_cell(line), std::nullopt);
    line[4] = hec(std::span(line).first<4>());
    EXPECT_EQ(parse_line_cell(line), cell);
}

// A PE with one PW, on a clock that the test moves.
struct Pe final : Connection::Owner {
    Pe(std::optional<F5Settings> circuit, std::optional<F5Settings> pw)
        : connection({circuit, pw, our_vc}, Time{}),
          service{.circuit = circuit ? Kind::atm : Kind::frame_relay,
                  .carries_cells = pw.has_value()} {}

    void send(Side to, const Cell& cell) override {
        (to == Side::pw ? to_pw : to_circuit).emplace_back(now.time_since_epoch(), cell);
    }
    void findings_changed() override {
        connection.act(defect::Assessment(findings() | others).actions(service), now, *this);
    }

    Findings findings() const { return connection.findings(); }
    Drop hear(Side from, const Cell& cell) { return connection.receive(from, cell, now, *this); }
    void suffer(Findings faults) {
        others = faults;
        findings_changed();
    }
    void run(Duration time) {
        const Time end = now + time;
        while (connection.deadline() <= end) {
            now = std::max(now, connection.deadline());
            connection.advance(now, *this);
            findings_changed();
        }
        now = end;
    }

    using Log = std::deque<std::pair<Duration, Cell>>;
    Connection connection;
    defect::Service service;
    Findings others;
    Time now;
    Log to_circuit;
    Log to_pw;
};

std::vector<Duration> times(const Pe::Log& log, Function function) {
    std::vector<Duration> found;
    for (const auto& [time, cell] : log) {
        if (cell.is(function)) {
            found.push_back(time);
        }
    }
    return found;
}

TEST(AtmEndPoint, IndicationsLastTwoAndAHalfSeconds) {
    for (const auto& [function, finding] :
         {std::pair{Function::ais, Finding::atm_ais}, std::pair{Function::rdi, Finding::atm_rdi}}) {
        for (const bool segment : {false, true}) {
            Pe pe(F5Settings{}, {});
            EXPECT_EQ(pe.hear(Side::circuit, oam_cell(function, segment)), Drop::none);
            pe.run(2499ms);
            EXPECT_EQ(pe.findings(), Findings{finding});
            pe.run(1ms);
            EXPECT_TRUE(pe.findings().empty());
        }
    }
}

TEST(AtmEndPoint, TrafficEndsAisButNotRdi) {
    for (const Cell& traffic : {user_cell, oam_cell(Function::continuity)}) {
        Pe pe(F5Settings{}, {});
        pe.hear(Side::circuit, oam_cell(Function::ais));
        pe.hear(Side::circuit, oam_cell(Function::rdi));
        pe.hear(Side::circuit, traffic);
        EXPECT_EQ(pe.findings(), Findings{Finding::atm_rdi});
    }
}

TEST(AtmEndPoint, AisMasksTheLossOfContinuity) {
    Pe pe(both_ways, {});
    pe.run(3499ms);
    EXPECT_TRUE(pe.findings().empty());
    pe.run(1ms);
    EXPECT_EQ(pe.findings(), Findings{Finding::atm_cc_lost});
    pe.hear(Side::circuit, oam_cell(Function::ais));
    EXPECT_EQ(pe.findings(), Findings{Finding::atm_ais});
    pe.run(2500ms);
    EXPECT_EQ(pe.findings(), Findings{Finding::atm_cc_lost});
    EXPECT_THAT(times(pe.to_circuit, Function::rdi), ElementsAre(3500ms, 4s, 5s, 6s));
    EXPECT_EQ(pe.hear(Side::circuit, user_cell), Drop::unlike_circuits);
    EXPECT_TRUE(pe.findings().empty());
}

TEST(AtmEndPoint, AisLeavesAtOnceAndReplacesContinuityCells) {
    Pe pe(F5Settings{.sends_cc = true, .segment = true}, {});
    pe.run(1300ms);
    pe.suffer({Finding::lost_peer});
    pe.run(2s);
    pe.suffer({});
    pe.run(1s);
    EXPECT_THAT(times(pe.to_circuit, Function::ais), ElementsAre(1300ms, 2s, 3s));
    EXPECT_THAT(times(pe.to_circuit, Function::continuity), ElementsAre(1s, 3300ms, 4s));
    for (const auto& [time, cell] : pe.to_circuit) {
        EXPECT_TRUE(cell.is_segment() && cell.vc == our_vc);
    }
}

TEST(AtmEndPoint, AnswersLoopbackForTheFarCeOnlyWhileThePwWorks) {
    Pe pe(F5Settings{}, {});
    const Loopback request{.is_request = true, .tag = 42, .source = {5}};
    EXPECT_EQ(pe.hear(Side::circuit, loopback_cell(request)), Drop::none);
    const Cell reply = pe.to_circuit.at(0).second;
    EXPECT_EQ(reply.payload, loopback_cell({.tag = 42, .source = {5}}).payload);
    EXPECT_EQ(pe.hear(Side::circuit, reply), Drop::atm_unhandled);
    EXPECT_EQ(pe.hear(Side::circuit, loopback_cell({.is_request = true, .location = {1}})),
              Drop::atm_unhandled);
    pe.suffer({Finding::lost_peer});
    EXPECT_EQ(pe.hear(Side::circuit, loopback_cell(request)), Drop::pw_down);
    EXPECT_EQ(pe.hear(Side::circuit, loopback_cell(request, true)), Drop::none);
}

TEST(AtmEndPoint, LosesLoopbackAfterSoManyRequests) {
    Pe pe(F5Settings{.loopback = 2s}, F5Settings{});
    pe.run(7999ms);
    EXPECT_TRUE(pe.findings().empty());
    pe.run(1ms);
    EXPECT_EQ(
        std::erase_if(pe.to_circuit, [](auto& sent) { return sent.second.is(Function::rdi); }), 1);
    const Cell stale = looped_back(pe.to_circuit.front().second);
    const Cell fresh = looped_back(pe.to_circuit.back().second);
    pe.hear(Side::circuit, stale);
    EXPECT_EQ(pe.findings(), Findings{Finding::atm_loopback_lost});
    pe.to_pw.clear();
    pe.hear(Side::circuit, fresh);
    EXPECT_TRUE(pe.findings().empty());
    EXPECT_THAT(pe.to_pw, IsEmpty());
}

TEST(AtmEndPoint, IgnoresACellWithABadCrc) {
    Pe pe(F5Settings{}, F5Settings{});
    Cell cell = oam_cell(Function::ais);
    cell.payload[20] ^= 1;
    EXPECT_EQ(pe.hear(Side::circuit, cell), Drop::atm_crc);
    EXPECT_TRUE(pe.findings().empty());
    EXPECT_THAT(pe.to_pw, IsEmpty());
}

TEST(AtmConnection, AClosedSideExpectsNothing) {
    Pe pe(both_ways, both_ways);
    pe.connection.set_open(Side::circuit, false, pe.now);
    pe.connection.set_open(Side::pw, false, pe.now);
    pe.run(1min);
    EXPECT_EQ(pe.findings(), Findings{Finding::ac_carrier});
    EXPECT_TRUE(pe.to_circuit.empty() && pe.to_pw.empty());
    pe.connection.set_open(Side::circuit, true, pe.now);
    pe.run(3499ms);
    EXPECT_TRUE(pe.findings().empty());
}

TEST(AtmConnection, NewSettingsKeepWhatTheyStillCheck) {
    Pe pe(both_ways, {});
    pe.run(4s);
    pe.connection.configure({F5Settings{.expects_cc = true}}, pe.now);
    EXPECT_EQ(pe.findings(), Findings{Finding::atm_cc_lost});
    pe.connection.configure({F5Settings{}}, pe.now);
    EXPECT_TRUE(pe.findings().empty());
}

TEST(AtmConnection, RelaysAllButSegmentCells) {
    Pe pe(F5Settings{}, F5Settings{});
    for (Cell cell : {user_cell, oam_cell(Function::rdi), loopback_cell({.is_request = true}),
                      oam_cell(Function{0x20})}) {
        EXPECT_EQ(pe.hear(Side::circuit, cell), Drop::none);
        cell.vc = our_vc;
        EXPECT_EQ(pe.to_pw.back().second, cell);
    }
    EXPECT_TRUE(pe.findings().empty());
    pe.hear(Side::circuit, loopback_cell({.is_request = true}, true));
    EXPECT_EQ(pe.to_pw.size(), 4);
    EXPECT_EQ(pe.to_circuit.size(), 1);
}

TEST(AtmConnection, SendsNoAisOfItsOwnWhileRelayingSome) {
    Pe pe(F5Settings{}, F5Settings{});
    pe.run(400ms);
    pe.hear(Side::circuit, oam_cell(Function::ais));
    pe.run(1s);
    pe.hear(Side::circuit, oam_cell(Function::ais));
    pe.run(10s);
    EXPECT_THAT(times(pe.to_pw, Function::ais), ElementsAre(400ms, 1400ms));
    pe.hear(Side::circuit, oam_cell(Function::ais, true));
    EXPECT_EQ(pe.to_pw.back().second.pti, pti_end_to_end);
    EXPECT_EQ(pe.to_pw.size(), 3);
}

TEST(AtmConnection, TakesOverFromRelayedAisBeforeTheFarEndClears) {
    Pe pe(both_ways, F5Settings{});
    pe.run(4s);
    pe.to_pw.clear();
    pe.run(900ms);
    pe.hear(Side::circuit, oam_cell(Function::ais));
    pe.run(3100ms);
    EXPECT_THAT(times(pe.to_pw, Function::ais), ElementsAre(4900ms, 7s, 8s));
}

TEST(AtmConnection, UserCellsDoNotUndoOurAis) {
    Pe pe(F5Settings{}, F5Settings{});
    pe.suffer({Finding::injected_forward});
    EXPECT_EQ(pe.hear(Side::circuit, user_cell), Drop::pw_down);
    pe.suffer({});
    pe.hear(Side::circuit, oam_cell(Function::ais));
    EXPECT_EQ(pe.hear(Side::circuit, user_cell), Drop::none);
}

// The CEs answer AIS with RDI, as real ones do.
void run_both(Pe& near, Pe& far, Duration time) {
    for (; time > 0s; time -= 100ms) {
        for (const auto& [pe, other] : {std::pair{&near, &far}, std::pair{&far, &near}}) {
            pe->run(100ms);
            for (const auto& [sent, cell] : std::exchange(pe->to_circuit, {})) {
                if (cell.is(Function::ais)) {
                    pe->hear(Side::circuit, oam_cell(Function::rdi));
                }
            }
            for (const auto& [sent, cell] : std::exchange(pe->to_pw, {})) {
                other->hear(Side::pw, cell);
            }
        }
    }
}

TEST(AtmConnection, TwoPesFallSilentAfterRepair) {
    for (const auto& far_circuit : {std::optional(F5Settings{}), std::optional<F5Settings>()}) {
        Pe near(F5Settings{}, both_ways);
        Pe far(far_circuit, both_ways);
        near.suffer({Finding::injected_forward});
        run_both(near, far, 10s);
        EXPECT_EQ(near.findings(), Findings{Finding::cell_rdi});
        EXPECT_EQ(far.findings(), Findings{Finding::cell_ais});
        far.suffer({Finding::injected_forward});
        run_both(near, far, 10s);
        near.suffer({});
        far.suffer({});
        run_both(near, far, 4s);
        EXPECT_TRUE((near.findings() | far.findings()).empty());
    }
}

TEST(AtmConnection, TheEndOfRelayedAisIsNoLossOfContinuity) {
    Pe near(F5Settings{}, both_ways);
    Pe far(F5Settings{}, both_ways);
    run_both(near, far, 400ms);
    for (int cell = 0; cell < 6; ++cell) {
        near.hear(Side::circuit, oam_cell(Function::ais));
        run_both(near, far, 1s);
    }
    // Our AIS, which the far end keeps for 2.5 s, outlasts the relayed one.
    near.run(1500ms);
    EXPECT_THAT(times(near.to_pw, Function::ais), ElementsAre(7s));
    EXPECT_THAT(times(near.to_pw, Function::continuity), ElementsAre(7900ms));
}

TEST(AtmEndPoint, LoopbacksLostDuringAisAreForgotten) {
    for (const bool traffic : {false, true}) {
        Pe pe(F5Settings{.loopback = 1s}, {});
        for (int cell = 0; cell < 10; ++cell) {
            pe.hear(Side::circuit, oam_cell(Function::ais));
            pe.run(1s);
        }
        if (traffic) {
            pe.hear(Side::circuit, user_cell);
        }
        pe.run(2s);
        EXPECT_TRUE(pe.findings().empty());
        pe.run(4s);
        EXPECT_EQ(pe.findings(), Findings{Finding::atm_loopback_lost});
    }
}

}  // namespace
}  // namespace pwoam::ac::atm
