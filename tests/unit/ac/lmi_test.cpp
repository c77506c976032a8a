// SPDX-License-Identifier: BSD-3-Clause
#include <numeric>

#include "../lib/captures.hpp"
#include "pwoam/ac/lmi_link.hpp"

namespace pwoam::ac::lmi {
namespace {

using namespace std::chrono_literals;
using defect::Finding;
using defect::Findings;
using wire::Buffer;
using Pvcs = std::vector<PvcStatus>;

constexpr std::array all_types{LmiType::q933a, LmiType::ansi, LmiType::cisco};

Buffer from_hex(const std::string& text) {
    Buffer bytes;
    std::istringstream stream(text);
    for (unsigned octet = 0; stream >> std::hex >> octet;) {
        bytes.push_back(static_cast<uint8_t>(octet));
    }
    return bytes;
}

// One link, and what it has sent.
struct End {
    explicit End(const LmiSettings& settings, std::initializer_list<uint16_t> active = {})
        : link(settings, now,
               [this](wire::Bytes frame) { sent.emplace_back(frame.begin(), frame.end()); }) {
        provide(active);
    }

    void provide(const std::vector<uint16_t>& active) {
        Link::Dlcis dlcis;
        for (const uint16_t dlci : active) {
            dlcis.set(dlci);
        }
        link.set_pvcs(dlcis);
        for (const uint16_t dlci : active) {
            link.set_active(dlci, true);
        }
    }
    void wait(Duration time) {
        for (now += time; link.deadline() <= now;) {
            link.advance(link.deadline());
        }
    }
    Message last() const { return parse(sent.at(sent.size() - 1)).value(); }
    // Polls the network side, and returns its answer.
    Message ask(uint8_t send, uint8_t receive, LmiType type = LmiType::q933a) {
        EXPECT_EQ(link.receive(encode({type, true, Report::link_integrity, send, receive}), now),
                  Drop::none);
        return last();
    }

    Time now{};
    std::vector<Buffer> sent;
    Link link;
};

// Two links, back to back.
struct Pair {
    void run(std::chrono::seconds time) {
        for (; time > 0s; --time) {
            user.wait(1s);
            network.wait(1s);
            pass(user, network, network_hears);
            pass(network, user, user_hears);
            pass(user, network, network_hears);
        }
    }
    static void pass(End& from, End& to, bool arrives) {
        for (const Buffer& frame : std::exchange(from.sent, {})) {
            if (arrives) {
                to.link.receive(frame, to.now);
            }
        }
    }

    End user{{.role = LmiRole::user}};
    End network{{}, {100, 200}};
    bool user_hears = true;
    bool network_hears = true;
};

TEST(FrameRelayAddress, HasEachBitWhereQ922AndRfc4619PutIt) {
    const std::vector<std::tuple<fr::Address, uint16_t, uint8_t, uint8_t>> rows{
        {{.dlci = 100, .fecn = true}, 0x1849, 8, 4},
        {{.dlci = 16, .becn = true}, 0x0405, 4, 8},
        {{.dlci = 1007, .discard_eligible = true}, 0xf8f3, 2, 2},
        {{.dlci = 100, .command_response = true}, 0x1a41, 1, 1}};
    for (auto [address, octets, flags, martini_flags] : rows) {
        EXPECT_EQ(address.encode(), octets);
        EXPECT_EQ(fr::Address::parse(Buffer{uint8_t(octets >> 8), uint8_t(octets)}), address);
        EXPECT_EQ(address.pw_flags(false), flags);
        EXPECT_EQ(address.pw_flags(true), martini_flags);
        address.dlci = 0;
        EXPECT_EQ(fr::Address::from_pw_flags(flags, false), address);
        EXPECT_EQ(fr::Address::from_pw_flags(martini_flags, true), address);
    }
    for (const char* bad : {"", "18", "19 41", "18 40 01"}) {
        EXPECT_FALSE(fr::Address::parse(from_hex(bad))) << bad;
    }
}

TEST(LmiCodec, WritesAndReadsEachTypeAndRefusesCutFrames) {
    const std::array frames{"00 01 03 08 00 7d 51 01 00 53 02 02 01 57 03 3e f8 8a",
                            "00 01 03 08 00 7d 95 01 01 00 03 02 02 01 07 03 3e f8 8a",
                            "fc f1 03 09 00 7d 01 01 00 03 02 02 01 07 06 03 ef 0a 00 00 00"};
    for (size_t index = 0; index < frames.size(); ++index) {
        const Message status{all_types[index], false, Report::full, 2, 1, {{1007, true, true}}};
        const Buffer frame = from_hex(frames[index]);
        EXPECT_EQ(encode(status), frame);
        EXPECT_EQ(parse(frame), status);
        const size_t without_pvcs = encode({.type = status.type}).size();
        for (size_t size = 0; size < frame.size(); ++size) {
            EXPECT_EQ(parse(wire::Bytes(frame).first(size)).has_value(), size == without_pvcs);
        }
    }
    EXPECT_EQ(parse(from_hex("fc f1 03 09 00 7b 07 06 00 64 00 00 00 00")),
              (Message{LmiType::cisco, false, Report::asynchronous, 0, 0, {{.dlci = 100}}}));
    for (const char* bad : {"00 01 03 09 00 75 51 01 01 53 02 01 00",        // discriminator
                            "00 01 03 08 00 05 51 01 01 53 02 01 00",        // SETUP
                            "00 01 03 08 00 75 51 01 02 53 02 01 00",        // asynchronous enquiry
                            "00 01 03 08 00 7d 51 01 09 53 02 01 00",        // report type
                            "fc f1 03 09 00 7b 07 06 04 00 02 00 00 00"}) {  // DLCI 1024
        EXPECT_FALSE(parse(from_hex(bad))) << bad;
    }
}

TEST(LmiLink, DetectsEachTypeOnEitherSideWithoutAnAlarm) {
    for (const LmiType type : all_types) {
        Pair user_detects{.network = End({.type = type}, {100})};
        Pair network_detects{.user = End({.type = type, .role = LmiRole::user})};
        for (Pair* pair : {&user_detects, &network_detects}) {
            pair->run(3000s);  // the sequence numbers wrap
            for (const End* end : {&pair->user, &pair->network}) {
                EXPECT_EQ(end->link.type(), type);
                EXPECT_EQ(end->link.state(), State::up);
                EXPECT_EQ(end->link.findings(100), Findings{});
                EXPECT_EQ(end->link.statistics().timeouts + end->link.statistics().sequence_errors,
                          0U);
            }
        }
    }
}

TEST(LmiLink, DetectsAgainAfterTheLinkIsLost) {
    Pair pair{.network = End({.type = LmiType::ansi}, {100})};
    pair.run(30s);
    pair.network.link.configure({.type = LmiType::cisco}, pair.network.now);
    pair.run(41s);
    EXPECT_EQ(pair.user.link.findings(100), Findings{Finding::lmi_down});
    pair.run(30s);
    EXPECT_EQ(pair.user.link.findings(100), Findings{});
    EXPECT_EQ(pair.user.link.type(), LmiType::cisco);
}

TEST(LmiLink, FindsALinkThatIsDeadFromTheStartAfterN392Periods) {
    for (const auto& [role, time] : {std::pair{LmiRole::user, 30s}, {LmiRole::network, 45s}}) {
        End end({.role = role}, {100});
        end.wait(time - 1ms);
        EXPECT_EQ(end.link.state(), State::starting);
        EXPECT_TRUE(end.link.take_changes().none());
        end.wait(1ms);
        EXPECT_EQ(end.link.findings(100), Findings{Finding::lmi_down});
        EXPECT_TRUE(end.link.take_changes()[100]);
    }
    EXPECT_EQ(End({.type = LmiType::none}).link.deadline(), Time::max());
}

TEST(LmiLink, CountsErrorsInAWindowAndRecoversOnARun) {
    Integrity integrity;
    std::string states;
    for (const char event : std::string_view("+--++-+--++-+++-")) {
        integrity.record(event == '+', {});
        states += name(integrity.state())[0];
    }
    EXPECT_EQ(states, "uuuuuuuudddddduu");
}

TEST(LmiLink, BothEndsFindAOneWayBreakAndRecover) {
    for (const auto direction : {&Pair::user_hears, &Pair::network_hears}) {
        Pair pair;
        pair.run(25s);
        for (const bool works : {false, true}) {
            pair.*direction = works;
            pair.run(60s);
            EXPECT_EQ(pair.user.link.state(), works ? State::up : State::down);
            EXPECT_EQ(pair.network.link.state(), works ? State::up : State::down);
        }
    }
}

TEST(LmiLink, TellsOfChangesAtOnceOrAtTheNextPoll) {
    for (const bool asynchronous : {true, false}) {
        Pair pair{.network = End({.asynchronous = asynchronous}, {100, 200})};
        pair.run(12s);
        pair.user.link.take_changes();
        pair.network.provide({100});
        pair.network.link.set_active(100, false);
        pair.run(1s);
        EXPECT_EQ(pair.user.link.take_changes().count(), asynchronous ? 2U : 0U);
        pair.run(8s);
        EXPECT_EQ(pair.user.link.findings(100), Findings{Finding::dlci_inactive});
        EXPECT_EQ(pair.user.link.findings(200), Findings{Finding::dlci_deleted});
    }
}

TEST(LmiLink, AsksForAFullReportEveryN391Polls) {
    Pair pair{.user = End({.type = LmiType::ansi, .role = LmiRole::user, .n391 = 3})};
    pair.run(1s);
    std::string reports;
    for (int poll = 0; poll < 6; ++poll) {
        pair.user.wait(10s);
        reports += pair.user.last().report == Report::full ? 'F' : '.';
        Pair::pass(pair.user, pair.network, true);
        Pair::pass(pair.network, pair.user, true);
    }
    EXPECT_EQ(reports, "..F..F");
}

TEST(LmiLink, KeepsTheNewBitUntilItIsAcknowledged) {
    End network({}, {100});
    EXPECT_EQ(network.ask(1, 0).pvcs, (Pvcs{{100, true, true}}));
    EXPECT_EQ(network.ask(2, 0).pvcs, (Pvcs{{100, true, true}}));
    network.provide({100, 200});
    EXPECT_EQ(network.sent.size(), 2U) << "asynchronous status may not introduce a PVC";
    EXPECT_EQ(network.ask(3, 2).pvcs, (Pvcs{{100, true, false}, {200, true, true}}));
    EXPECT_EQ(network.ask(4, 3).report, Report::link_integrity);
}

TEST(LmiLink, RunsBothSidesOfAFullLinkAndEchoesNothing) {
    Pair pair{.user = End({.role = LmiRole::both}), .network = End({.role = LmiRole::both})};
    std::vector<uint16_t> dlcis(992);
    std::iota(dlcis.begin(), dlcis.end(), 16);
    pair.user.provide(dlcis);
    pair.network.provide(dlcis);
    pair.network.link.set_active(1007, false);
    pair.run(130s);
    for (const uint16_t dlci : dlcis) {
        EXPECT_EQ(pair.user.link.findings(dlci).has(Finding::dlci_inactive), dlci == 1007);
        EXPECT_EQ(pair.network.link.findings(dlci), Findings{});
    }
}

TEST(LmiLink, TakesNeitherOurPauseNorAUsersRestartForAFault) {
    End network({}, {100});
    for (const LmiType type : all_types) {
        network.ask(1, 0, type);
    }
    network.now += 100s;
    for (uint8_t queued = 2; queued < 12; ++queued) {
        network.ask(queued, 1);
    }
    network.wait(10s);
    EXPECT_EQ(network.link.statistics().timeouts + network.link.statistics().sequence_errors, 0U);
    for (const LmiType type : all_types) {
        network.ask(1, 0, type);
    }
    EXPECT_EQ(network.link.statistics().sequence_errors, 1U);
    EXPECT_EQ(network.link.state(), State::up);
}

TEST(LmiLink, DropsWhatIsNotForItsTypeOrRole) {
    End network({.type = LmiType::ansi});
    EXPECT_EQ(network.link.receive(encode({LmiType::cisco, true}), {}), Drop::lmi_unexpected);
    EXPECT_EQ(network.link.receive(encode({LmiType::ansi, false}), {}), Drop::lmi_unexpected);
    EXPECT_EQ(network.link.receive(from_hex("00 01 03"), {}), Drop::lmi_malformed);
    EXPECT_TRUE(network.sent.empty());
}

class LmiCaptures : public test::Captures {
protected:
    static constexpr auto ansi_file = "pl-fr-lmi-ospf-multipoint.pcap";
    static constexpr auto q933a_file = "nl-frame-relay-lmi-q933a.pcapng";

    std::vector<Buffer> frames(std::string_view file, bool enquiries) const {
        std::vector<Buffer> found;
        read(file, [&](wire::Bytes frame) {
            if (is_lmi(fr::Address::parse(frame).value().dlci) &&
                parse(frame).value().is_enquiry == enquiries) {
                found.emplace_back(frame.begin(), frame.end());
            }
        });
        EXPECT_FALSE(found.empty());
        return found;
    }

    void expect_answers_as_captured(End& network, std::string_view file) const {
        network.sent.clear();
        for (const Buffer& enquiry : frames(file, true)) {
            network.link.receive(enquiry, network.now);
        }
        EXPECT_EQ(network.sent, frames(file, false));
    }
};

// The switches were running before the captures began, so their PVCs were no longer new.
TEST_F(LmiCaptures, AnswersAsTheAnsiSwitchDid) {
    End network({.type = LmiType::ansi}, {102, 103, 104});
    for (uint8_t poll = 0; poll < UINT8_MAX; ++poll) {
        network.ask(poll + 1, poll, LmiType::ansi);
    }
    expect_answers_as_captured(network, ansi_file);
}

TEST_F(LmiCaptures, AnswersAChangeWithAnUnaskedFullReportAsTheQ933SwitchDid) {
    End network({}, {102});
    network.ask(2, 0);
    network.ask(3, 1);
    network.link.set_active(102, false);
    expect_answers_as_captured(network, q933a_file);
}

TEST_F(LmiCaptures, PollsAsTheAnsiRouterDidAndReadsEachStatus) {
    End user({.type = LmiType::ansi, .role = LmiRole::user});
    user.wait(0s);
    for (const Buffer& status : frames(ansi_file, false)) {
        EXPECT_EQ(user.link.receive(status, user.now), Drop::none);
        user.wait(10s);
    }
    std::vector<Buffer> polls = frames(ansi_file, true);
    std::erase_if(polls, [](const Buffer& poll) { return parse(poll)->type != LmiType::ansi; });
    user.sent.pop_back();
    EXPECT_EQ(user.sent, polls);
    EXPECT_EQ(user.link.findings(103), Findings{});
    EXPECT_EQ(user.link.findings(105), Findings{Finding::dlci_deleted});
}

TEST_F(LmiCaptures, ReadsTheQ933Status) {
    End user({.role = LmiRole::user, .n392 = 4});
    user.wait(30s);  // it answers the fourth poll
    EXPECT_EQ(user.link.receive(frames(q933a_file, false).at(0), user.now), Drop::none);
    EXPECT_EQ(user.link.findings(102), Findings{Finding::dlci_inactive});
}

}  // namespace
}  // namespace pwoam::ac::lmi
