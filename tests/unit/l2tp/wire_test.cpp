// SPDX-License-Identifier: BSD-3-Clause
// Our messages against the RFCs' bytes, and our answers to a peer that is written out by hand.
#include <gmock/gmock.h>

#include "../lib/captures.hpp"
#include "../lib/frames.hpp"
#include "ends.hpp"

namespace pwoam::test {
namespace {

using namespace l2tp;
using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::string in_hex(wire::Bytes bytes) {
    return fmt::format("{:02x}", fmt::join(bytes, ""));
}

std::string compact(std::string_view text) {
    return in_hex(hex(text));
}

TEST(L2tpCodec, NamesWhatIsWrong) {
    const Octets hello = hex("c803 0014 01020304 0005 0006  8008 0000 0000 0006");
    ASSERT_EQ(parse(hello).value().type(), MessageType::hello);
    for (size_t size = 0; size < hello.size(); ++size) {
        EXPECT_FALSE(parse(hello.slice(0, size))) << size;
    }
    EXPECT_EQ(parse(hello.with(1, {2})).error(), "L2TP version 2, not 3");
    EXPECT_EQ(parse(hello.with(13, {5})).error(), "an AVP has length 5, with 8 bytes left");
    EXPECT_EQ(parse(hello.with(13, {9})).error(), "an AVP has length 9, with 8 bytes left");
    EXPECT_EQ(parse(hello.with(17, {7})).error(), "the first AVP is not a Message Type");
}

TEST(L2tpCodec, CircuitStatusIsThatOfRfc5641) {
    for (const auto& [status, circuit] : std::map<uint32_t, uint16_t>{{0, 0x01},
                                                                      {0x01, 0},
                                                                      {0x02, 0x04},
                                                                      {0x04, 0x08},
                                                                      {0x08, 0x10},
                                                                      {0x10, 0x20},
                                                                      {0x20, 0x41},
                                                                      {0x21, 0x40}}) {
        EXPECT_EQ(to_circuit_status(status), circuit);
        EXPECT_EQ(from_circuit_status(circuit | 0x02), status);
    }
}

// The vectors were made with Python's hmac and hashlib.
TEST(L2tpSecurity, Digests) {
    const Octets sender = hex("aabb");
    const Octets receiver = hex("ccdd");
    const Keys keys("secret");
    Message hello(MessageType::hello);
    hello.header = {0x01020304, 5, 6};
    const Octets md5 = hex(
        "c803002b01020304000500068008000000000006 80170000003b00 e84bcc285dcf636bc8cb71881a44042f");
    const Octets sha1 =
        hex("c803002f01020304000500068008000000000006 801b0000003b01 "
            "09ded56e33b63e8c062cf0845e5329a8620d8609");
    const Octets second_of_two = hex(
        "c803004601020304000500068008000000000006 80170000003b00 11111111111111111111111111111111"
        "801b0000003b01 264d18182d0e05380891d4bab1028d8a32d38dc4");
    EXPECT_EQ(in_hex(keys.sign(hello, DigestType::md5, {sender, receiver})), in_hex(md5));
    EXPECT_EQ(in_hex(keys.sign(hello, DigestType::sha1, {sender, receiver})), in_hex(sha1));
    for (const Octets& bytes : {md5, sha1, second_of_two}) {
        const Message message = parse(bytes).value();
        EXPECT_TRUE(keys.verify(message, bytes, {sender, receiver}));
        EXPECT_FALSE(keys.verify(message, bytes, {receiver, sender}));
        EXPECT_FALSE(keys.verify(message, bytes.with(9, {7}), {sender, receiver}));
        EXPECT_FALSE(Keys("other").verify(message, bytes, {sender, receiver}));
    }
}

TEST(L2tpSecurity, HiddenAvp) {
    Message message =
        parse(hex("c803004001020304000500068008000000000006 800a0000002401020304 c02200000007"
                  "26a2112ce2c031ba7b62713d516bd88d1673efd0f52e4b6154fb64fb"))
            .value();
    Keys("other").reveal(message);
    EXPECT_NE(unknown_mandatory(message), nullptr);
    Keys("secret").reveal(message);
    EXPECT_EQ(message.text(AvpType::host_name), "a-rather-long-host-name");
}

TEST(L2tpDelivery, StartsSlowlyAndBacksOff) {
    const Patience patience{1s, 8s, 5};
    Delivery delivery(4);
    delivery.set_peer_window(6);
    for (int count = 0; count < 30; ++count) {
        delivery.send(Message(MessageType::hello));
    }
    Message ack(MessageType::ack);
    for (const size_t window : {1, 2, 4, 6, 6}) {
        EXPECT_EQ(delivery.transmit({}, patience).size(), window);
        ack.header.nr += window;
        delivery.receive(ack);
    }
    Time now;
    delivery.transmit(now, patience);
    for (const auto wait : {1s, 2s, 4s, 8s, 8s}) {
        ASSERT_EQ(delivery.deadline(), now += wait);
        const std::vector<Message> again = delivery.transmit(now, patience);
        ASSERT_EQ(again.size(), 1U);
        EXPECT_EQ(again[0].header.ns, 19);
    }
    EXPECT_FALSE(delivery.failed());
    delivery.transmit(now + 8s, patience);
    EXPECT_TRUE(delivery.failed());
}

TEST(L2tpDelivery, FailsWhenAnswersPileUp) {
    Delivery delivery(4);
    for (int count = 0; count < 1 << 20; ++count) {
        delivery.send(Message(MessageType::ack));
    }
    delivery.transmit({}, {1s, 8s, 5});
    EXPECT_FALSE(delivery.failed());
    delivery.send(Message(MessageType::ack));
    delivery.transmit({}, {1s, 8s, 5});
    EXPECT_TRUE(delivery.failed());
}

TEST(L2tpDelivery, ReordersAcrossTheWrap) {
    Delivery delivery(4);
    Message message(MessageType::hello);
    const auto take = [&](unsigned ns) {
        message.header.ns = static_cast<uint16_t>(ns);
        return delivery.receive(message).size();
    };
    for (unsigned ns = 0; ns < 70'000; ns += 3) {
        ASSERT_EQ(take(ns + 2) + take(ns + 1) + take(ns + 4) + take(ns - 1), 0U);
        ASSERT_EQ(take(ns), 3U);
    }
}

TEST(L2tpSessionIds, AvoidZeroStaticAndTakenIds) {
    SessionIds ids;
    ids.reserve({{4, 4}, {1, 2}});
    EXPECT_EQ(ids.take([next = 0U]() mutable { return next++; }), 3U);
    EXPECT_EQ(ids.take([next = 0U]() mutable { return next++; }), 5U);
    EXPECT_EQ(ids.in_use({4, 9}), 5U);
    ids.release(5);
    EXPECT_FALSE(ids.in_use({4, 9}));
}

// The far end has connection ID 0x99, and answers from UDP port 5000.
class L2tpScript : public testing::Test {
protected:
    void SetUp() override {
        request = in_hex(end.transmit({}).at(0).bytes);
        const auto confirmation =
            say("8008 0000 0000 0002  8007 0000 0007 78  800a 0000 003c 0a000002"
                "800a 0000 003d 00000099  8008 0000 003e 0005");
        ASSERT_THAT(confirmation,
                    ElementsAre(compact("c803 0014 00000099 0001 0001 8008 0000 0000 0003")));
    }

    std::vector<std::string> say(const std::string& avps, bool takes_number = true) {
        const Octets body = hex(avps);
        end.peer.receive(hex(fmt::format("c803 {:04x} {:08x} {:04x} {:04x}", 12 + body.size(),
                                         end.peer.status().local_id, ns, nr)) +
                             body,
                         5000, {});
        ns += takes_number ? 1 : 0;
        return hear();
    }

    std::vector<std::string> hear() {
        std::vector<std::string> heard;
        for (const l2tp::Datagram& datagram : end.transmit({})) {
            EXPECT_EQ(datagram.udp_port, 5000);
            heard.push_back(in_hex(datagram.bytes));
            nr += parse(datagram.bytes).value().is_acknowledgement() ? 0 : 1;
        }
        return heard;
    }

    // Adds the PW, and answers its ICRQ with an ICRP that has these AVPs too.
    std::string answer(const signalling::Offer& ours, const std::string& avps) {
        end.peer.sessions().add(ours);
        request = hear().at(0);
        session = parse(hex(request)).value().u32(AvpType::local_session).value();
        return say(session_message(11) + "8008 0000 0047 0003" + avps).at(0);
    }

    std::string session_message(int type) const {
        return fmt::format("8008 0000 0000 {:04x}  800a 0000 003f 00000077  800a 0000 0040 {:08x}",
                           type, session);
    }

    End end{1};
    std::string request;
    uint32_t session = 0;
    unsigned ns = 0;
    unsigned nr = 1;
};

TEST_F(L2tpScript, Sccrq) {
    EXPECT_THAT(request, testing::MatchesRegex("c803004e0000000000000000"
                                               "8008000000000001"
                                               "8008000000077065"
                                               "800a0000003c0a000001"
                                               "800a0000003d.{8}"
                                               "80080000003e0005"
                                               "80080000000a0100"
                                               "800e00000005.{16}"));
}

TEST_F(L2tpScript, AcknowledgesDuplicatesButNoAcknowledgement) {
    EXPECT_THAT(say("", false), IsEmpty());
    EXPECT_THAT(say("8008 0000 0000 0014", false), IsEmpty());
    const std::string ack = compact("c803 0014 00000099 0002 0002 8008 0000 0000 0014");
    EXPECT_THAT(say("8008 0000 0000 0006", false), ElementsAre(ack));
    EXPECT_THAT(say("8008 0000 0000 0006", false), ElementsAre(ack));
}

TEST_F(L2tpScript, Call) {
    signalling::Offer ours = offer(10);
    ours.sbfd_discriminator = 0xabcd;
    answer(ours,
           "8008 0000 0045 0001  800a 0000 0041 c0c1c2c3  0008 0000 0060 0144"
           "000e 0000 0066 00000007 00000008  8008 0000 0046 0002  0007 0009 0001 ff");
    for (const char* avp :
         {"800a 0000 0042 0000000a", "8008 0000 0044 0005", "8008 0000 0045 0001",
          "8008 0000 0047 0003", "0008 0000 0060 0111", "000a 0000 0066 0000abcd"}) {
        EXPECT_THAT(request, HasSubstr(compact(avp)));
    }
    const signalling::Binding& binding = end.bindings.at(10);
    EXPECT_EQ(binding.obstacle, "");
    EXPECT_EQ(binding.local_demux, session);
    EXPECT_EQ(binding.remote_demux, 0x77U);
    EXPECT_EQ(binding.remote_cookie, (signalling::Cookie{4, {0xc0, 0xc1, 0xc2, 0xc3}}));
    EXPECT_EQ(binding.received,
              (vccv::Capabilities{{vccv::Cc::v_bit}, {vccv::Cv::bfd_udp, vccv::Cv::sbfd_udp}}));
    EXPECT_EQ(binding.sbfd_target, 7U);
    EXPECT_EQ(binding.peer_udp_port, 5000);
    EXPECT_TRUE(binding.sequencing);

    say(session_message(16) + "8008 0000 0047 0000");
    EXPECT_EQ(binding.remote->status, signalling::status::not_forwarding);
}

TEST_F(L2tpScript, DraftCapability) {
    signalling::Offer ours = offer(10);
    ours.draft_capability = {.vendor = 0x1234, .type = 1};
    answer(ours, "8008 0000 0045 0001  8008 1234 0001 0002");
    EXPECT_THAT(request, HasSubstr(compact("0008 1234 0001 0003")));
    EXPECT_FALSE(parse(hex(request)).value().vccv());
    EXPECT_EQ(end.bindings.at(10).obstacle, "");
    EXPECT_EQ(end.bindings.at(10).received,
              (vccv::Capabilities{{vccv::Cc::v_bit}, {vccv::Cv::bfd_raw}}));
}

TEST_F(L2tpScript, VccvWithoutSublayerIsRefused) {
    signalling::Offer ours = offer(10);
    ours.sublayer = signalling::Sublayer::none;
    EXPECT_THAT(answer(ours, "0008 0000 0060 0101"), HasSubstr(compact("8008 0000 0000 000e")));
    EXPECT_EQ(end.bindings.at(10).obstacle, "VCCV was offered without a sublayer");
}

TEST_F(L2tpScript, UnknownMandatoryAvpEndsOnlyItsSessionOrConnection) {
    const std::string result_2_error_8 = compact("0000 0001 0002 0008");
    EXPECT_THAT(answer(offer(10), "8006 0000 0fff"), HasSubstr(result_2_error_8));
    EXPECT_EQ(end.bindings.at(10).obstacle, "ICRP has the mandatory AVP 4095, which is unknown");
    EXPECT_EQ(end.peer.status().state, ConnectionState::established);

    EXPECT_THAT(say("8008 0000 0000 0006  8006 0000 0fff"),
                ElementsAre(HasSubstr(result_2_error_8)));
    EXPECT_EQ(end.peer.status().state, ConnectionState::idle);
}

TEST_F(L2tpScript, OversizedCookieIsRefused) {
    answer(offer(10), "8008 0000 0045 0001  800f 0000 0041 010203040506070809");
    EXPECT_THAT(end.bindings.at(10).obstacle, HasSubstr("Assigned Cookie AVP of 9 bytes"));
}

using L2tpCaptures = Captures;

TEST_F(L2tpCaptures, CiscoDialectIsRefusedByName) {
    constexpr size_t headers = 14 + 20 + ip_prefix_size;
    size_t refused = 0;
    read("nl-l2tpv3-tunnel-establishment.pcapng", [&](std::span<uint8_t> frame) {
        const auto request = parse(frame.subspan(std::min(headers, frame.size())));
        if (!request || request->type() != MessageType::sccrq) {
            return;
        }
        End end(1);
        end.peer.sessions().add(offer(10));
        end.peer.receive(frame.subspan(headers), 1701, {});
        const Message stop = parse(end.transmit({}).at(0).bytes).value();
        EXPECT_EQ(stop.type(), MessageType::stop_ccn);
        EXPECT_NE(stop.header.connection, 0U);
        EXPECT_EQ(stop.result().value().error, 8);
        EXPECT_THAT(end.bindings.at(10).obstacle, HasSubstr("Cisco's vendor AVPs"));
        ++refused;
    });
    EXPECT_EQ(refused, 2U);
}

}  // namespace
}  // namespace pwoam::test
