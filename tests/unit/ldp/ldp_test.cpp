// SPDX-License-Identifier: BSD-3-Clause
#include "../lib/captures.hpp"
#include "link.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::test {
namespace {

using namespace std::chrono_literals;
using ldp::Code;
using ldp::State;
using Type = ldp::MessageType;
using vccv::Cc;
using vccv::Cv;

wire::Buffer hex(std::string text) {
    std::erase(text, ' ');
    wire::Buffer bytes;
    for (size_t at = 0; at < text.size(); at += 2) {
        bytes.push_back(std::stoi(text.substr(at, 2), nullptr, 16));
    }
    return bytes;
}

signalling::Offer offer(uint32_t id, bool control_word = true) {
    return {.id = id,
            .type = 5,
            .vccv = {{Cc::ach, Cc::router_alert, Cc::ttl, Cc::gal}, {Cv::lsp_ping, Cv::bfd_raw}},
            .prefers_control_word = control_word};
}

class Ldp : public testing::Test, protected LdpLink {
protected:
    void signal(const signalling::Offer& at_a, const signalling::Offer& at_b) {
        a.add(at_a);
        b.add(at_b);
        run();
    }
    void expect_bound(bool control_word) {
        for (LdpEnd* end : {&a, &b}) {
            EXPECT_EQ(end->pws[1].obstacle, "");
            EXPECT_EQ(end->pws[1].control_word, control_word);
            EXPECT_EQ(end->pws[1].advertised.cc.bits, control_word ? 0x07 : 0x0E);
            EXPECT_EQ(end->pws[1].received, end->pws[1].advertised);
        }
        EXPECT_EQ(a.pws[1].remote_demux, b.pws[1].local_demux);
        EXPECT_EQ(b.pws[1].remote_demux, a.pws[1].local_demux);
    }
    // The codes with which `a` answers one message from `b`.
    std::vector<Code> answer_to(const std::string& message) {
        a.sent.clear();
        a.speaker.receive(
            hex(fmt::format("0001 {:04x} 0a000002 0000 {}", hex(message).size() + 6, message)),
            now);
        a.poll(now);
        std::vector<Code> codes;
        std::ranges::transform(a.take_sent(Type::notification), std::back_inserter(codes),
                               [](const ldp::Message& sent) { return sent.status->code; });
        return codes;
    }
};

TEST_F(Ldp, SendsTheBytesOfRfc8077) {
    signal(offer(100), offer(100));
    a.set_status(100, signalling::status::ac_receive_fault);
    run();
    for (const char* tlvs : {"0100 0014 80 8005 0c 00000000 00000064 010405dc 0c040712 0200 0004 "
                             "000fffff 896a 0004 00000000",
                             "0300 000a 00000028 00000000 0000 896a 0004 00000002 0100 000c 80 "
                             "8005 04 00000000 00000064"}) {
        EXPECT_FALSE(std::ranges::search(a.sent, hex(tlvs)).empty()) << tlvs;
    }
    EXPECT_EQ(b.pws[100].remote->status, 2U);
}

TEST_F(Ldp, ComesUpAtOnceByteByByteAndStaysUp) {
    segment = 1;
    signal(offer(1), offer(1));
    expect_bound(true);
    run(1h);
    EXPECT_EQ(a.speaker.report().resets, 0U);
    EXPECT_EQ(std::pair(a.dials, b.dials), std::pair(0, 1));
}

TEST_F(Ldp, SilenceEndsTheSessionAndItComesBack) {
    signal(offer(1), offer(1));
    passes_stream = false;
    run(179s);
    EXPECT_EQ(a.state(), State::operational);
    run(1s);
    EXPECT_EQ(b.pws[1].obstacle, "no LDP session with 10.0.0.1: no KeepAlive for 180 s");
    passes_stream = true;
    run(1s);
    expect_bound(true);
    passes_hellos = false;
    run(45s);
    EXPECT_EQ(a.state(), State::no_hello);
}

TEST_F(Ldp, AConnectionMayOvertakeItsHello) {
    b.speaker.receive_hello(a.poll(now).hello, now);
    passes_hellos = false;
    run();
    EXPECT_EQ(b.state(), State::initializing);
    passes_hellos = true;
    run(1s);
    EXPECT_EQ(b.state(), State::operational);
    EXPECT_EQ(b.dials, 1);
}

TEST(LdpActiveEnd, ClosesAConnectionThatHasNoHello) {
    LdpEnd end("10.0.0.2", "10.0.0.1");
    end.speaker.connected(Time());
    const ldp::Actions actions = end.poll(Time());
    EXPECT_TRUE(actions.close);
    EXPECT_TRUE(actions.stream.empty());
}

TEST_F(Ldp, BacksOffAfterARejectedInit) {
    b.settings.keepalive = 0s;
    b.speaker.reconfigure(b.settings, now);
    run();
    for (const Duration wait : {15s, 30s, 60s, 120s, 120s}) {
        b.dials = 0;
        run(wait - 1ms);
        EXPECT_EQ(b.dials, 0);
        run(1ms);
        EXPECT_EQ(b.dials, 1);
    }
}

TEST_F(Ldp, TreatsWhatItDoesNotKnowAsRfc5036Says) {
    run();
    using Codes = std::vector<Code>;
    EXPECT_EQ(answer_to("be00 0004 00000001"), Codes{});
    EXPECT_EQ(answer_to("3e00 0004 00000001"), Codes{Code::unknown_message});
    EXPECT_EQ(answer_to("0201 0008 00000001 be00 0000"), Codes{});
    EXPECT_EQ(answer_to("0201 0008 00000001 3e00 0000"), Codes{Code::unknown_tlv});
    EXPECT_EQ(answer_to("0400 0004 00000001"), Codes{Code::missing_parameters});
    EXPECT_EQ(answer_to("0402 0009 00000001 0100 0001 77"), Codes{Code::unknown_fec});
    EXPECT_EQ(answer_to("0401 000d 00000001 0100 0005 020001080a"), Codes{Code::no_route});
    EXPECT_EQ(a.state(), State::operational);
    EXPECT_EQ(answer_to("0201 0008 00000001 0200 0004"), Codes{Code::bad_tlv_length});
    EXPECT_EQ(a.state(), State::connecting);
}

TEST_F(Ldp, ObstaclesHaveBothValues) {
    signalling::Offer other = offer(1);
    other.mtu = 9000;
    signal(offer(1), other);
    EXPECT_EQ(a.pws[1].obstacle, "MTU mismatch: local 1500, remote 9000");
    b.remove(1, now);
    run();
    EXPECT_EQ(a.pws[1].obstacle, "the peer withdrew its label");
    other.type = 4;
    b.add(other);
    run();
    EXPECT_EQ(a.pws[1].obstacle, "PW type mismatch: local Ethernet, remote Ethernet tagged");
}

TEST_F(Ldp, RenegotiatesTheControlWordWithinTheSession) {
    signal(offer(1), offer(1, false));
    expect_bound(false);
    // Each pair of preferences follows each other.
    for (unsigned change = 0; change < 32; ++change) {
        const unsigned wanted = change % 2 == 0 ? change / 8 : change / 2 % 4;
        SCOPED_TRACE(change);
        for (auto [end, bit] : {std::pair(&a, 1U), std::pair(&b, 2U)}) {
            end->remove(1, now);
            end->add(offer(1, (wanted & bit) != 0));
            run(change % 3 == 0 ? 0s : 1s);
        }
        run(1s);
        expect_bound(wanted == 3);
    }
    EXPECT_EQ(b.dials, 1);
}

TEST_F(Ldp, AnswersAWrongCBitOnlyIfThePeerWaits) {
    signal(offer(1, false), offer(1));
    run(1s);
    EXPECT_TRUE(a.take_sent(Type::label_release).empty());
    inject({.type = Type::label_withdraw,
            .pw = ldp::PwFec{.type = 5, .id = 1},
            .status = ldp::Status{Code::wrong_c_bit}});
    run(1s);
    EXPECT_EQ(a.take_sent(Type::label_release).size(), 1U);
}

TEST_F(Ldp, ToleratesOneReleaseThatAnswersAWrongCBit) {
    a.add(offer(1));
    run();
    const ldp::PwFec fec{.type = 5, .id = 1, .parameters = {.mtu = 1500}};
    inject({.type = Type::label_mapping, .pw = fec, .label = 99});
    EXPECT_EQ(a.take_sent(Type::label_withdraw).at(0).status->code, Code::wrong_c_bit);
    inject(ldp::release_of(fec, a.pws[1].local_demux));
    EXPECT_EQ(a.pws[1].obstacle, "");
    inject(ldp::release_of(fec, a.pws[1].local_demux));
    EXPECT_EQ(a.pws[1].obstacle, "the peer released our label");
}

TEST_F(Ldp, KeepsAnEarlyFec129MappingAndItsStatus) {
    signalling::Offer ours = offer(1);
    ours.fec129 = {{1, hex("0000000100000002")}, {1, hex("00000001")}, {1, hex("00000002")}};
    ours.flow_label = true;
    signalling::Offer theirs = ours;
    std::swap(theirs.fec129->local_aii, theirs.fec129->remote_aii);
    theirs.description = "far end";
    theirs.group_id = 7;
    b.add(theirs);
    b.set_status(1, 4);
    run();
    EXPECT_EQ(a.speaker.pws().unclaimed(), 1U);
    a.add(ours);
    run();
    expect_bound(true);
    EXPECT_EQ(a.pws[1].remote, (signalling::RemoteEnd{1500, 4, 7, true, "far end"}));
    EXPECT_TRUE(a.pws[1].sends_flow_label && a.pws[1].receives_flow_label);
    EXPECT_EQ(a.speaker.pws().unclaimed(), 0U);
}

TEST_F(Ldp, WithdrawsInPlaceOfStatusForAnOldPeer) {
    signalling::Offer old = offer(1);
    old.status_tlv = false;
    signal(offer(1), old);
    a.set_status(1, signalling::status::ac_receive_fault);
    run();
    EXPECT_EQ(b.pws[1].obstacle, "the peer withdrew its label");
    a.set_status(1, 0);
    run();
    expect_bound(true);
    EXPECT_TRUE(a.take_sent(Type::notification).empty());
}

TEST_F(Ldp, AGroupWildcardTouchesOnlyItsGroup) {
    signalling::Offer grouped = offer(2);
    grouped.group_id = 7;
    signal(offer(1), offer(1));
    signal(offer(2), grouped);
    const ldp::PwFec group{.type = 5, .group_id = 7};
    inject({.type = Type::notification,
            .pw = group,
            .status = ldp::Status{Code::pw_status},
            .pw_status = 1});
    EXPECT_EQ(a.pws[2].remote->status, 1U);
    inject({.type = Type::label_withdraw, .pw = group});
    EXPECT_EQ(a.pws[2].obstacle, "the peer withdrew its label");
    EXPECT_EQ(a.take_sent(Type::label_release).at(0).pw, group);
    EXPECT_EQ(a.pws[1].remote->status, 0U);
    expect_bound(true);
}

TEST_F(Ldp, AMappingThatChangesItsGroupLeavesTheOldOne) {
    signal(offer(1), offer(1));
    ldp::PwFec moved{.control_word = true, .type = 5, .group_id = 7, .id = 1};
    moved.parameters.mtu = offer(1).mtu;
    inject({.type = Type::label_mapping, .pw = moved, .label = b.pws[1].local_demux});
    inject({.type = Type::label_withdraw, .pw = ldp::PwFec{.type = 5, .group_id = 0}});
    EXPECT_EQ(a.pws[1].obstacle, "");
    inject({.type = Type::label_withdraw, .pw = ldp::PwFec{.type = 5, .group_id = 7}});
    EXPECT_EQ(a.pws[1].obstacle, "the peer withdrew its label");
}

TEST(LdpLimits, MappingsPastALimitAreReleased) {
    using ldp::PwTable;
    ldp::LabelAllocator labels;
    size_t releases = 0;
    PwTable table(labels, [&](const ldp::Message& sent) {
        releases += sent.type == Type::label_release ? 1 : 0;
    });
    const auto map = [&](uint32_t id, uint16_t type) {
        table.receive({.type = Type::label_mapping,
                       .pw = ldp::PwFec{.type = type, .group_id = id, .id = id},
                       .label = 99},
                      {});
    };
    for (uint16_t type = 1; type <= PwTable::max_types + 1; ++type) {
        map(1, type);
    }
    EXPECT_EQ(table.unclaimed(), PwTable::max_types);
    EXPECT_EQ(releases, 1U);
    for (uint32_t id = 2; id <= PwTable::max_unclaimed - PwTable::max_types + 2; ++id) {
        map(id, 5);
    }
    EXPECT_EQ(table.unclaimed(), PwTable::max_unclaimed);
    EXPECT_EQ(releases, 2U);
    // This would take hours if each wildcard went through the whole table.
    for (uint32_t group = 2; group < 50'002; ++group) {
        table.receive(
            {.type = Type::label_withdraw, .pw = ldp::PwFec{.type = 5, .group_id = group}}, {});
    }
    EXPECT_EQ(table.unclaimed(), PwTable::max_unclaimed - 50'000);
}

TEST(LdpLimits, ARenegotiationGoesOnWithoutThePeersAnswers) {
    ldp::LabelAllocator labels;
    labels.configure({}, {});
    std::vector<Type> sent;
    ldp::PwTable table(labels, [&](const ldp::Message& message) { sent.push_back(message.type); });
    const Time start;
    table.add(&sent, offer(1, false));
    table.receive({.type = Type::label_mapping, .pw = ldp::PwFec{.type = 5, .id = 1}, .label = 99},
                  start);
    table.settle(start);
    table.remove(&sent, start);
    table.add(&sent, offer(1));
    EXPECT_TRUE(table.settle(start).at(0).binding.obstacle.starts_with("renegotiating"));
    sent.clear();

    ASSERT_EQ(table.deadline(start), start + 30s);
    table.settle(start + 30s);
    EXPECT_EQ(std::exchange(sent, {}), std::vector({Type::label_release, Type::label_request}));
    ASSERT_EQ(table.deadline(start + 30s), start + 60s);
    EXPECT_EQ(table.settle(start + 60s).at(0).binding.obstacle, "no label mapping from the peer");
    EXPECT_EQ(sent, std::vector({Type::label_mapping}));
    EXPECT_EQ(table.deadline(start + 60s), Time::max());
}

TEST_F(Ldp, ReleasesGalWithAControlWord) {
    a.add(offer(1));
    run();
    ldp::PwFec fec{.control_word = true, .type = 5, .id = 1};
    fec.parameters.vccv = vccv::Capabilities{{Cc::gal}, {Cv::lsp_ping}};
    inject({.type = Type::label_mapping, .pw = fec, .label = 99});
    EXPECT_EQ(a.take_sent(Type::label_release).at(0).status->code, Code::vccv_type_error);
    EXPECT_TRUE(a.pws[1].obstacle.starts_with("VCCV type error"));
}

TEST_F(Ldp, LabelsComeFromTheTopAndRestWhenFreed) {
    a.labels.configure({100, 102}, std::array{ldp::LabelRange{101, 101}});
    for (const uint32_t id : {3, 2, 1}) {
        signal(offer(id), offer(id));
    }
    EXPECT_EQ(std::pair(a.pws[3].local_demux, a.pws[2].local_demux), std::pair(102U, 100U));
    a.remove(3, now);
    run(119s);
    EXPECT_EQ(a.pws[1].obstacle, "no free label from 100 to 102");
    run(2s);
    expect_bound(true);
}

TEST_F(Ldp, SignalsAHundredThousandPwsInFullPdus) {
    constexpr uint32_t count = 100'000;
    for (uint32_t id = 1; id <= count; ++id) {
        a.add(offer(id));
        b.add(offer(id));
    }
    run();
    EXPECT_EQ(a.speaker.pws().bound(), count);
    EXPECT_LT(a.sent.size(), count * 49);  // a mapping has 48 bytes
}

class LdpCaptures : public Captures {
protected:
    // Plays the TCP stream of the router `sender`, from its Initialization on, to `end`.
    void replay(std::string_view file, LdpEnd& end) const {
        const wire::IpAddress sender = end.settings.peer_address;
        ldp::PduWriter hello({sender});
        hello.add({.type = Type::hello, .hello = ldp::HelloParameters{.targeted = true}});
        end.speaker.receive_hello(hello.take(), {});
        end.speaker.connected({});
        read(file, [&](std::span<uint8_t> frame) {
            const wire::Bytes payload = ldp_payload(frame, sender);
            const bool is_init = payload.size() > 11 && wire::load16(&payload[10]) == 0x0200;
            if (is_init || end.speaker.report().messages_rx > 1) {
                end.speaker.receive(payload, {});
                end.poll({});
            }
        });
        EXPECT_EQ(end.state(), State::operational) << end.speaker.report().last_error;
    }

    static wire::Bytes ldp_payload(wire::Bytes frame, const wire::IpAddress& sender) {
        wire::Reader in(frame.subspan(12));
        bool more_labels = in.u16() == 0x8847;
        while (more_labels && in.ok()) {
            more_labels = (in.u32() & 0x100) == 0;
        }
        const wire::Bytes ip = in.rest();
        if (ip.size() < 40 || ip[0] != 0x45 || ip[9] != 6 ||
            wire::IpAddress::from(ip.subspan(12, 4)) != sender) {
            return {};
        }
        return ip.first(wire::load16(&ip[2])).subspan(20 + (ip[32] >> 4) * 4);
    }
};

TEST_F(LdpCaptures, CiscoSignalsPw10) {
    LdpEnd end("1.1.2.1", "1.1.2.2");
    end.add(offer(10));
    replay("pl-eompls.pcap", end);
    const signalling::Binding& pw = end.pws[10];
    EXPECT_EQ(pw.obstacle, "");
    EXPECT_EQ(pw.remote_demux, 16U);
    const auto selected = vccv::select(pw.advertised, pw.received.value(), {pw.control_word});
    EXPECT_EQ(selected.cc, Cc::ach);
    EXPECT_EQ(selected.cv, vccv::CvSet{Cv::lsp_ping});
}

TEST_F(LdpCaptures, WhatWeHaveNoUseForDoesNotDisturb) {
    LdpEnd nokia("10.0.0.1", "10.0.0.2");
    replay("srl-ldp-session.pcapng", nokia);
    EXPECT_TRUE(nokia.take_sent(Type::notification).empty());
    LdpEnd other("192.168.0.1", "192.168.0.2");
    replay("td-ldp-common-session.pcap", other);
    EXPECT_EQ(other.take_sent(Type::label_release).size(), 5U);  // one for each withdrawal
}

TEST_F(Ldp, WithdrawsOnlyForForwardFaultsAndBothEndsRecover) {
    using signalling::Loss;
    signalling::Offer old = offer(1);
    old.status_tlv = false;
    signal(offer(1), old);
    a.set_status(1, signalling::status::reverse);
    run();
    expect_bound(true);
    a.set_status(1, signalling::status::psn_transmit_fault);
    run();
    EXPECT_EQ(std::pair(a.pws[1].loss, b.pws[1].loss), std::pair(Loss::other, Loss::withdrawn));
    b.set_status(1, signalling::status::ac_receive_fault);
    run();
    a.set_status(1, 0);
    b.set_status(1, 0);
    run();
    expect_bound(true);
    passes_hellos = passes_stream = false;
    run(5min);
    EXPECT_EQ(a.pws[1].loss, Loss::session);
}

TEST_F(Ldp, OneNotificationSpeaksForAGroupOnlyIfAllAgree) {
    a.speaker.pws().notify_by_group(true);
    for (uint32_t id = 1; id <= 4; ++id) {
        signalling::Offer ours = offer(id);
        ours.group_id = id == 4 ? 8 : 7;
        signal(ours, offer(id));
    }
    const auto messages_for = [&](std::array<uint32_t, 4> statuses) {
        for (uint32_t id = 1; id <= 4; ++id) {
            a.set_status(id, statuses[id - 1]);
        }
        run();
        for (uint32_t id = 1; id <= 4; ++id) {
            EXPECT_EQ(b.pws[id].remote->status, statuses[id - 1]);
        }
        return a.take_sent(Type::notification).size();
    };
    EXPECT_EQ(messages_for({2, 2, 2, 0}), 1U);
    EXPECT_EQ(messages_for({0, 0, 2, 0}), 2U);
    EXPECT_EQ(messages_for({8, 8, 8, 8}), 2U);
    a.speaker.pws().notify_by_group(false);
    EXPECT_EQ(messages_for({0, 0, 0, 0}), 4U);
}

TEST_F(Ldp, ACellPwHasACellCountAndNoMtu) {
    signal({.id = 1, .type = 9, .mtu = 1500}, {.id = 1, .type = 9, .mtu = 9000});
    EXPECT_EQ(a.pws[1].obstacle + b.pws[1].obstacle, "");
    EXPECT_EQ(a.take_sent(Type::label_mapping).at(0).pw->parameters,
              ldp::InterfaceParameters{.max_cells = 1});
}

TEST_F(Ldp, FrameRelayNeedsTheControlWordAndATwoByteHeader) {
    a.add({.id = 1, .type = 0x19});
    run();
    ldp::PwFec fec{.type = 0x19, .id = 1, .parameters = {.mtu = 1500, .frame_relay_header = 4}};
    inject({.type = Type::label_mapping, .pw = fec, .label = 99});
    EXPECT_EQ(a.take_sent(Type::label_release).at(0).status->code, Code::illegal_c_bit);
    EXPECT_TRUE(a.pws[1].control_word);
    fec.control_word = true;
    inject({.type = Type::label_mapping, .pw = fec, .label = 99});
    EXPECT_EQ(a.pws[1].obstacle, "Frame Relay header length mismatch: local 2, remote 4");
}

}  // namespace
}  // namespace pwoam::test
