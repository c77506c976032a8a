// SPDX-License-Identifier: BSD-3-Clause
// What the prober and the responder put on the wire, against the RFCs' bytes.
#include <gtest/gtest.h>

#include "packets.hpp"
#include "pwoam/ping/prober.hpp"
#include "pwoam/ping/responder.hpp"

namespace pwoam::ping {
namespace {

using namespace test::echo;
using test::be32;
using test::hex;
using test::Octets;

constexpr uint64_t ntp_time = 0xe000'0001'8000'0000;
const Octets agi = hex("01 08 0000fde8 00000001");

// PW 100, which is also AII 7 here and AII 9 at the peer.
Identity identity(const vccv::Path& path) {
    return {.router_id = wire::IpAddress::from(us),
            .global_id = 65000,
            .local = path.local_address,
            .peer = path.peer_address,
            .pw_id = 100,
            .pw_type = 5,
            .attachments = Attachments{{1, agi.slice(2, 8)}, {1, be32(7)}, {1, be32(9)}}};
}

Received read_ip(const Octets& packet) {
    return read(wire::ip_channel_type(packet[0] >> 4 == 6), packet);
}

Octets request(const Octets& tlvs, uint8_t mode = 4) {
    return hex("0001 0001 01") + Octets{mode} +
           hex("0000 11223344 00000007 0102030405060708 0000000000000000") + tlvs;
}

Octets reply(uint8_t code, uint8_t subcode, const Octets& tlvs = {}, uint8_t mode = 4) {
    return hex("0001 0000 02") + Octets{mode, code, subcode} +
           hex("11223344 00000007 0102030405060708 e000000180000000") + tlvs;
}

Octets fec128(uint32_t id, std::string_view type = "0005") {
    return fec_stack(10, peer + us + be32(id) + hex(type));
}

// The request comes on PW 100, the first of a thousand.
tl::expected<Response, Drop> respond_to(const Octets& packet) {
    const vccv::Path path = packet[0] >> 4 == 6 ? path_between(us6, peer6) : path_between(us, peer);
    Directory all;
    all.add(identity(path), 1000);
    return respond(std::get<LspRequest>(read_ip(packet)), path, identity(path), all, ntp_time);
}

Octets from_peer(const Octets& message) {
    return Ip{peer, loopback, 1}.udp(50000, 3503, message);
}

Octets to_peer(const Octets& message) {
    return Ip{us, peer}.udp(3503, 50000, message);
}

Octets answer_to(const Octets& tlvs) {
    return octets(respond_to(from_peer(request(tlvs))).value().packet);
}

int code_for(const Octets& tlvs) {
    return answer_to(tlvs).at(28 + 6);
}

int code_over_ipv6_for(const Octets& tlvs) {
    const Ip ip{peer6, loopback6, 1, 0, hex("00 05020045 0100")};
    return respond_to(ip.udp(50000, 3503, request(tlvs))).value().packet.at(48 + 6);
}

TEST(Reader, AReadPastTheEndSpoilsAllLaterOnes) {
    const Octets bytes = hex("0102 030405");
    wire::Reader reader(bytes);
    EXPECT_EQ(reader.u16(), 0x0102);
    EXPECT_TRUE(reader.ok());
    EXPECT_EQ(reader.u32(), 0U);
    EXPECT_EQ(reader.u8(), 0);
    EXPECT_FALSE(reader.ok());
}

TEST(LspPing, TimestampsCountFrom1900InBinaryFractions) {
    EXPECT_EQ(lsp::ntp_timestamp(std::chrono::milliseconds(1500)), 0x83aa7e81'80000000U);
}

TEST(LspResponder, AnswersInTheChannelWithOrWithoutRouterAlert) {
    EXPECT_EQ(answer_to(fec128(100)), to_peer(reply(3, 1)));
    const Ip alerting{peer, loopback, 1, 0, hex("94040000")};
    const Response response = respond_to(alerting.udp(50000, 3503, request(fec128(100)))).value();
    EXPECT_EQ(octets(response.packet), to_peer(reply(3, 1)));
    EXPECT_FALSE(response.routed);
}

TEST(LspResponder, TellsThisPwFromAnotherOfOursAndFromNoneInEveryForm) {
    const auto aiis = [](uint32_t step) {
        return hex("0005") + agi + hex("0104") + be32(9 + step) + hex("0104") + be32(7 + step);
    };
    for (const auto& [step, code] : {std::pair{0U, 3}, {1, 10}, {999, 10}, {1000, 4}, {-1U, 4}}) {
        SCOPED_TRACE(step);
        const Octets id = be32(100 + step);
        const Octets source = be32(0) + be32(0) + be32(1) + peer + id;
        EXPECT_EQ(code_for(fec128(100 + step)), code);
        EXPECT_EQ(code_for(fec_stack(9, us + id + hex("0005"))), code);
        EXPECT_EQ(code_for(fec_stack(11, peer + us + aiis(step))), code);
        EXPECT_EQ(code_for(fec_stack(23, source + be32(65000) + us + id)), code);
        EXPECT_EQ(code_over_ipv6_for(fec_stack(23, source + be32(0) + be32(0) + id)), code);
        EXPECT_EQ(code_over_ipv6_for(fec_stack(24, peer6 + us6 + id + hex("0005"))), code);
        EXPECT_EQ(code_over_ipv6_for(fec_stack(25, peer6 + us6 + aiis(step))), code);
    }
}

TEST(LspResponder, EveryFieldOfTheFecCounts) {
    const Octets stranger = hex("c0000263");
    EXPECT_EQ(code_for(fec128(100, "0004")), 4);
    EXPECT_EQ(code_for(fec_stack(10, stranger + us + be32(100) + hex("0005"))), 4);
    EXPECT_EQ(code_for(fec_stack(10, peer + stranger + be32(100) + hex("0005"))), 4);
    EXPECT_EQ(code_for(fec_stack(11, peer + us + hex("0005 0100 0104 00000009 0104 00000007"))), 4);
    EXPECT_EQ(code_for(fec_stack(23, Octets(12, 0) + peer + be32(100) + be32(1) + us + be32(100))),
              4);
    EXPECT_EQ(code_for(fec_stack(1, us + hex("20"))), 4);
}

TEST(LspResponder, ToleratesWhatVendorsSend) {
    EXPECT_EQ(code_for(tlv(0xfc00, hex("00000009 01")) + fec128(100)), 3);
    EXPECT_EQ(code_for(fec128(100, "0005 0000")), 3);
    EXPECT_EQ(code_for(tlv(1, fec128(100).slice(4, 20) + tlv(16, hex("0000d000")))), 3);
}

TEST(LspResponder, MalformedRequestsGetCode1) {
    for (const Octets& tlvs : {Octets{}, tlv(1, {}), fec128(100) + fec128(100), fec128(100, ""),
                               fec128(100) + tlv(3, {}), fec128(100) + tlv(10, hex("b8"))}) {
        EXPECT_EQ(answer_to(tlvs), to_peer(reply(1, 0)));
    }
    for (size_t size = 0; size < fec128(100).size(); ++size) {
        EXPECT_EQ(code_for(fec128(100).slice(0, size)), 1) << size;
    }
}

TEST(LspResponder, UnknownMandatoryTlvsComeBackWithCode2) {
    const Octets unknown = tlv(0x7000, hex("aabbcc"));
    EXPECT_EQ(answer_to(fec128(100) + unknown + tlv(0x8000, hex("01"))),
              to_peer(reply(2, 0, tlv(9, unknown))));
    EXPECT_EQ(answer_to(fec_stack(999, us)), to_peer(reply(2, 0, tlv(9, fec_stack(999, us)))));
}

TEST(LspResponder, PadIsDroppedOrCopiedAndReplyTosIsUsed) {
    EXPECT_EQ(answer_to(fec128(100) + tlv(3, hex("01ffffff"))), to_peer(reply(3, 1)));
    const Octets padded = fec128(100) + tlv(3, hex("02ffffff"));
    EXPECT_EQ(answer_to(padded), to_peer(reply(3, 1, padded)));
    EXPECT_EQ(answer_to(fec128(100) + tlv(10, hex("b8000000"))),
              (Ip{us, peer, 255, 0xb8}.udp(3503, 50000, reply(3, 1))));
}

TEST(LspResponder, ReplyModes) {
    EXPECT_TRUE(respond_to(from_peer(request(fec128(100), 1))).value().packet.empty());
    for (const uint8_t mode : {2, 3}) {
        const Response response = respond_to(from_peer(request(fec128(100), mode))).value();
        EXPECT_TRUE(response.routed);
        EXPECT_EQ(octets(response.packet), to_peer(reply(3, 1, {}, mode)));
    }
    EXPECT_EQ(respond_to(from_peer(request(fec128(100), 9))).error(), Drop::bad_ping);
    const Ip from_a_group{hex("e0000001"), loopback};
    EXPECT_EQ(respond_to(from_a_group.udp(1, 3503, request(fec128(100), 2))).error(),
              Drop::bad_ping);
}

TEST(Received, AReplyIsNeverARequestEvenOnTheRequestPort) {
    const Answer answer = std::get<Answer>(read_ip(Ip{peer, us}.udp(3503, 3503, reply(10, 1))));
    EXPECT_EQ(answer.id, (ProbeId{0x11223344, 7}));
    EXPECT_EQ(answer.return_code, lsp::ReturnCode::other_label);
    EXPECT_FALSE(answer.error.empty());
}

TEST(Received, DamageIsDroppedByName) {
    EXPECT_EQ(std::get<Drop>(read_ip(from_peer(request({}).slice(0, 31)))), Drop::truncated);
    EXPECT_EQ(std::get<Drop>(read_ip(from_peer(request({})).with(40, {9}))), Drop::bad_checksum);
    const Ip ip{peer, us};
    EXPECT_EQ(std::get<Drop>(read_ip(ip.icmp(hex("0800 0000 00010002")).with(27, {9}))),
              Drop::bad_checksum);
    EXPECT_EQ(std::get<Drop>(read_ip(ip.icmp(hex("0301 0000 00000000")))), Drop::bad_ping);
}

TEST(Icmp, ProbesAndAnswersInBothFamilies) {
    for (const auto& [local, remote, ask, tell] :
         {std::tuple{us, peer, "08", "00"}, {us6, peer6, "80", "81"}}) {
        const Octets rest = hex("00 0000 3344 0007 11223344 000102");
        const Prober prober{.type = Type::icmp, .path = path_between(local, remote)};
        const Octets probe = Ip{local, remote, 1}.icmp(hex(ask) + rest);
        EXPECT_EQ(octets(prober.request({0x11223344, 7}, probe.size(), 0)), probe);

        const Octets echo = Ip{remote, local, 1}.icmp(hex(tell) + rest);
        const auto response =
            respond(std::get<IcmpRequest>(read_ip(probe)), path_between(remote, local));
        EXPECT_EQ(octets(response.value().packet), echo);
        EXPECT_EQ(std::get<Answer>(read_ip(echo)).id, (ProbeId{0x11223344, 7}));
    }
}

TEST(LspProber, WritesEveryFormOfFecAndRouterAlertOnlyIfAsked) {
    const auto expect = [](const Prober& prober, const Ip& ip, const Octets& stack) {
        EXPECT_EQ(octets(prober.request({0x11223344, 7}, 0, 0x0102030405060708)),
                  ip.udp(3503, 3503, request(stack)));
    };
    const vccv::Path path = path_between(us, peer);
    const Identity pw = identity(path);
    const Ip ip{us, loopback, 1};
    const Octets id = be32(100) + hex("0005");
    const Octets aiis = hex("0005") + agi + hex("0104 00000007 0104 00000009");
    expect({Type::lsp, path, pw.fec128()}, ip, fec_stack(10, us + peer + id));
    expect({Type::lsp, path, Fec128{{}, pw.peer, 100, 5}}, ip, fec_stack(9, peer + id));
    expect({Type::lsp, path, pw.fec129()}, ip, fec_stack(11, us + peer + aiis));
    expect({.type = Type::lsp, .path = path, .fec = pw.static_fec(), .router_alert = true},
           {us, loopback, 1, 0xc0, hex("94040000")},
           fec_stack(23, Octets(8, 0) + be32(65000) + us + be32(100) + be32(0) + peer + be32(100)));

    const vccv::Path path6 = path_between(us6, peer6);
    expect({Type::lsp, path6, identity(path6).fec128()}, {us6, loopback6, 1},
           fec_stack(24, us6 + peer6 + id));
    expect(
        {.type = Type::lsp, .path = path6, .fec = identity(path6).fec129(), .router_alert = true},
        {us6, loopback6, 1, 0xc0, hex("00 05020045 0100")}, fec_stack(25, us6 + peer6 + aiis));
}

TEST(LspProber, EverySizeIsExactBothWays) {
    const vccv::Path path = path_between(peer, us);
    const Prober prober{Type::lsp, path, identity(path).fec128()};
    for (size_t size = prober.min_padded_size(); size < 120; ++size) {
        const Octets probe = octets(prober.request({1, 1}, size, 0));
        const Octets echo = octets(respond_to(probe).value().packet);
        EXPECT_EQ(probe.size(), size);
        EXPECT_EQ(echo.size(), size);
        EXPECT_EQ(std::get<Answer>(read_ip(echo)).error, "");
    }
}

TEST(SbfdProber, SendsDownWithDemandAndReadsTheReflection) {
    Prober prober{.type = Type::sbfd, .path = path_between(us, peer), .target = 8, .raw = true};
    const Octets probe = hex("2042 0118 12340007 00000008 000f4240 00000000 00000000");
    EXPECT_EQ(octets(prober.request({0x1234, 7}, 0, 0)), probe);
    prober.raw = false;
    EXPECT_EQ(octets(prober.request({0x1234, 7}, 0, 0)),
              (Ip{us, loopback}.udp(0xd234, 7784, probe)));

    const Octets up = hex("20c0 0118 00000008 12340007 000f4240 000003e8 00000000");
    const Answer answer = std::get<Answer>(read_ip(Ip{peer, us}.udp(7784, 0xd234, up)));
    EXPECT_EQ(answer.id, (ProbeId{0x1234, 7}));
    EXPECT_EQ(answer.error, "");
    EXPECT_EQ(std::get<Answer>(read(wire::ChannelType::sbfd, up.with(1, {0}))).error,
              "the reflector is out of service");
    EXPECT_EQ(std::get<Drop>(read(wire::ChannelType::sbfd, probe)), Drop::sbfd_loop);
}

}  // namespace
}  // namespace pwoam::ping
