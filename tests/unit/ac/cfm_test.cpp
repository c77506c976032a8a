// SPDX-License-Identifier: BSD-3-Clause
#include "../lib/captures.hpp"
#include "pwoam/ac/ethernet.hpp"

namespace pwoam::ac {
namespace {

using namespace std::chrono_literals;
using defect::Findings;
using enum defect::Finding;

const cfm::Station our_station{{{2, 0, 0, 0, 0, 1}}};
const cfm::Station their_station{{{2, 0, 0, 0, 0, 2}}};

CfmSettings usual_settings() {
    return {.level = 3, .mep = 1, .remote_mep = 2, .domain = "md1", .association = "ma1"};
}

cfm::Pdu good_ccm() {
    return {.level = 3, .period = 4, .mep = 2, .maid = cfm::make_maid("md1", "ma1")};
}

// A circuit on a hand-driven clock.
struct Bench {
    explicit Bench(const CfmSettings& settings = usual_settings())
        : circuit(true, cfm::Mep(settings, our_station, {})) {}

    void pass(Duration time) {
        const Time end = now + time;
        while (circuit.next_deadline() <= end) {
            now = std::max(now, circuit.next_deadline());
            circuit.advance(now, send);
        }
        now = end;
    }
    Drop hear(wire::Bytes frame) { return circuit.receive(frame, now, send); }
    Drop hear(const cfm::Pdu& pdu) { return hear(cfm::build(their_station, pdu)); }
    // Returns how many frames the change sends at once.
    size_t act(const defect::Actions& actions) {
        sent.clear();
        circuit.act(actions, now);
        pass(0s);
        return sent.size();
    }
    cfm::Pdu last() const {
        return cfm::parse(wire::Bytes(sent.back()).subspan(14)).value_or(cfm::Pdu{});
    }
    Findings findings() const { return circuit.findings(); }

    EthernetCircuit circuit;
    Time now;
    std::vector<wire::Buffer> sent;
    cfm::Send send = [this](wire::Bytes frame) { sent.emplace_back(frame.begin(), frame.end()); };
};

using CfmCaptures = test::Captures;

TEST_F(CfmCaptures, ARealCcmIsAcceptedAndOursHasTheSameFields) {
    Bench bench;
    bench.pass(0s);
    read("inet-cfm.pcap", [&](std::span<uint8_t> frame) {
        EXPECT_EQ(bench.hear(frame), Drop::none);
        const cfm::Pdu pdu = cfm::parse(frame.subspan(14)).value_or(cfm::Pdu{});
        EXPECT_EQ(pdu.sequence, 21113U);
        EXPECT_EQ(pdu.port_status, cfm::port_is_up);
        EXPECT_EQ(pdu.interface_status, cfm::interface_is_up);
        const wire::Bytes ours = bench.sent.at(0);
        for (const auto& [from, size] : {std::pair{0, 6}, {12, 6}, {24, 64}}) {
            EXPECT_TRUE(std::ranges::equal(ours.subspan(from, size), frame.subspan(from, size)))
                << from;
        }
    });
    EXPECT_EQ(bench.circuit.mep()->record().ccms_received, 1U);
    EXPECT_EQ(bench.findings(), Findings{});
}

TEST(Cfm, MalformedFramesChangeNothing) {
    Bench bench;
    cfm::Pdu ccm = good_ccm();
    ccm.rdi = true;
    const wire::Buffer whole = cfm::build(their_station, ccm);
    for (size_t size = 14; size < whole.size() - 1; ++size) {
        EXPECT_EQ(bench.hear(wire::Bytes(whole).first(size)), Drop::bad_cfm) << size;
    }
    wire::Buffer overrun = whole;
    overrun.back() = 4;
    overrun.insert(overrun.end(), {0, 9, 1});
    EXPECT_EQ(bench.hear(overrun), Drop::bad_cfm);
    ccm.period = 0;
    EXPECT_EQ(bench.hear(ccm), Drop::bad_cfm);
    EXPECT_EQ(bench.findings(), Findings{});
}

TEST(Cfm, LossComesAfterThreeAndAHalfPeriodsAndClearsAfterARun) {
    Bench bench;
    bench.pass(5499ms);
    EXPECT_EQ(bench.findings(), Findings{});
    EXPECT_EQ(bench.sent.size(), 6U);
    bench.hear(good_ccm());
    bench.pass(3499ms);
    EXPECT_EQ(bench.findings(), Findings{});
    bench.pass(1ms);
    // A gap starts the run again.
    for (const Duration gap : {1s, 4s, 1s, 1s, 0s}) {
        EXPECT_EQ(bench.findings(), Findings{cfm_ccm_lost});
        bench.hear(good_ccm());
        bench.pass(gap);
    }
    EXPECT_EQ(bench.findings(), Findings{});
}

TEST(Cfm, ASilentCustomerIsFoundAfterTheStartAllowance) {
    Bench bench;
    bench.pass(5500ms);
    EXPECT_EQ(bench.findings(), Findings{cfm_ccm_lost});
}

TEST(Cfm, AMismatchLastsByTheOffendersPeriod) {
    const std::array<std::pair<std::string_view, void (*)(cfm::Pdu&)>, 5> cases{{
        {"level 2, not 3", [](cfm::Pdu& ccm) { ccm.level = 2; }},
        {"association x, not md1/ma1", [](cfm::Pdu& ccm) { ccm.maid = cfm::make_maid("", "x"); }},
        {"MEP 1, which is our own", [](cfm::Pdu& ccm) { ccm.mep = 1; }},
        {"unexpected MEP 9", [](cfm::Pdu& ccm) { ccm.mep = 9; }},
        {"interval 100 ms, not 1000 ms", [](cfm::Pdu& ccm) { ccm.period = 3; }},
    }};
    for (const auto& [words, spoil] : cases) {
        Bench bench;
        cfm::Pdu ccm = good_ccm();
        spoil(ccm);
        bench.hear(ccm);
        bench.pass((ccm.period == 3 ? 350ms : 3500ms) - 1ms);
        EXPECT_EQ(bench.findings(), Findings{cfm_mismatch}) << words;
        EXPECT_EQ(bench.circuit.mep()->record().mismatch, words);
        bench.pass(1ms);
        EXPECT_EQ(bench.findings(), Findings{}) << words;
    }
}

TEST(Cfm, RdiAndInterfaceStatusFollowTheCcms) {
    Bench bench;
    const auto after = [&](bool rdi, uint8_t status) {
        cfm::Pdu ccm = good_ccm();
        ccm.rdi = rdi;
        ccm.interface_status = status;
        bench.hear(ccm);
        return bench.findings();
    };
    constexpr uint8_t testing = 3;
    EXPECT_EQ(after(true, testing), Findings{cfm_rdi});
    EXPECT_EQ(after(false, cfm::interface_is_down), Findings{cfm_interface_down});
    EXPECT_EQ(after(false, testing), Findings{cfm_interface_down});
    EXPECT_EQ(after(false, cfm::interface_is_up), Findings{});
}

TEST(Cfm, AisIsHeardAtOurLevelAndSentAtTheNext) {
    CfmSettings settings = usual_settings();
    settings.ccm = false;
    Bench bench(settings);
    EXPECT_EQ(bench.hear({.level = 2, .opcode = cfm::Opcode::ais, .period = 6}), Drop::cfm_level);
    EXPECT_EQ(bench.hear({.level = 3, .opcode = cfm::Opcode::ais, .period = 6}), Drop::none);
    bench.pass(209s);
    EXPECT_EQ(bench.findings(), Findings{cfm_ais});
    bench.pass(1s);
    EXPECT_EQ(bench.findings(), Findings{});

    ASSERT_EQ(bench.act({.circuit = {.ais = true}}), 1U);
    EXPECT_EQ(bench.sent[0], (wire::Buffer{1, 0x80, 0xc2, 0, 0, 0x34, 2, 0, 0, 0, 0, 1, 0x89, 2,
                                           0x80, 33, 4, 0, 0}));
    bench.pass(2s);
    EXPECT_EQ(bench.sent.size(), 3U);
    bench.act({});
    bench.pass(10s);
    EXPECT_TRUE(bench.sent.empty());
}

TEST(Cfm, AChangeIsSentAtOnce) {
    Bench bench;
    bench.pass(100ms);
    ASSERT_EQ(bench.act({.circuit = {.rdi = true}}), 1U);
    EXPECT_TRUE(bench.last().rdi);
    EXPECT_EQ(bench.act({.status = 2, .circuit = {.rdi = true}}), 0U);
    ASSERT_EQ(bench.act({.interface_down = true}), 1U);
    EXPECT_EQ(bench.last().interface_status, cfm::interface_is_down);
    EXPECT_EQ(bench.last().sequence, 3U);
    bench.act({.circuit = {.stop_cc = true}});
    bench.pass(3s);
    EXPECT_TRUE(bench.sent.empty());
    EXPECT_EQ(bench.act({}), 1U);
}

TEST(LinkLoss, OurOwnShutdownIsNoFindingButALinkThatStaysDarkIs) {
    Bench bench;
    bench.act({.link_down = true});
    bench.circuit.set_carrier(false, bench.now);
    bench.pass(1min);
    EXPECT_EQ(bench.findings(), Findings{});
    bench.act({});
    bench.pass(EthernetCircuit::grace - 1ms);
    EXPECT_EQ(bench.findings(), Findings{});
    bench.pass(1ms);
    EXPECT_EQ(bench.findings(), Findings{ac_carrier});
}

TEST(LinkLoss, CarrierEndsTheGraceAndTheMepStartsAfresh) {
    Bench bench;
    bench.act({.link_down = true});
    bench.circuit.set_carrier(false, bench.now);
    bench.pass(1min);
    bench.act({});
    bench.circuit.set_carrier(true, bench.now);
    bench.pass(5s);
    EXPECT_EQ(bench.findings(), Findings{});
    bench.circuit.set_carrier(false, bench.now);
    EXPECT_EQ(bench.findings(), Findings{ac_carrier});
}

TEST(Cfm, TheRepairOfAPortIsNoLossOfCcms) {
    Bench bench;
    bench.circuit.set_carrier(false, bench.now);
    bench.pass(1min);
    bench.circuit.set_carrier(true, bench.now);
    bench.pass(5499ms);
    EXPECT_EQ(bench.findings(), Findings{});
    bench.circuit.set_carrier(true, bench.now);
    bench.pass(1ms);
    EXPECT_EQ(bench.findings(), Findings{cfm_ccm_lost});
}

TEST(Cfm, AnAdjustmentKeepsAStandingLoss) {
    Bench bench;
    bench.pass(1min);
    CfmSettings settings = usual_settings();
    settings.ccms_to_clear = 1;
    ASSERT_TRUE(bench.circuit.adjust_mep(settings, our_station));
    EXPECT_EQ(bench.findings(), Findings{cfm_ccm_lost});
    bench.hear(good_ccm());
    EXPECT_EQ(bench.findings(), Findings{});
    EXPECT_FALSE(bench.circuit.adjust_mep(settings, their_station));
    settings.remote_mep = 9;
    EXPECT_FALSE(bench.circuit.adjust_mep(settings, our_station));
}

}  // namespace
}  // namespace pwoam::ac
