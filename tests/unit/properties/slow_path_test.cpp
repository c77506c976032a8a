// SPDX-License-Identifier: BSD-3-Clause
// What the slow path writes, it reads back: pings, signalling, circuits' OAM, and text.
#include "draw.hpp"
#include "pwoam/ac/atm_cell.hpp"
#include "pwoam/ac/cfm.hpp"
#include "pwoam/ac/lmi.hpp"
#include "pwoam/l2tp/message.hpp"
#include "pwoam/ldp/codec.hpp"
#include "pwoam/ping/fec.hpp"
#include "pwoam/ping/icmp.hpp"
#include "pwoam/text.hpp"
#include "pwoam/vccv/status_messages.hpp"

namespace pwoam::test {
namespace {

namespace lsp = ping::lsp;

TEST(RoundTrip, IcmpEcho) {
    EXPECT_TRUE(holds([] {
        const bool is_v6 = flag();
        const wire::IpHeader header{any_address(is_v6), any_address(is_v6), 48, any<uint8_t>(1)};
        const wire::Buffer data = any_bytes(0, 9000);
        const ping::icmp::Echo sent{flag(), any<uint16_t>(), any<uint16_t>(), data};
        const wire::Buffer bytes = build(header, sent);
        wire::IpPacket packet{};
        REQUIRE(parse_ip(bytes, packet) == Drop::none && packet.ttl == header.ttl);
        REQUIRE(packet.source() == header.source && packet.destination() == header.destination);
        const auto read = ping::icmp::parse(packet);
        REQUIRE(read && read->is_reply == sent.is_reply && read->identifier == sent.identifier &&
                read->sequence == sent.sequence && same_bytes(read->data, data));
    }));
}

ping::Fec any_fec() {
    const bool is_v6 = flag();
    const auto type = any<uint16_t>(0, 0x7fff);
    const auto id = [] { return ping::AttachmentId{any<uint8_t>(), any_bytes(0, 255)}; };
    const auto end = [] {
        return ping::StaticFec::End{any<uint32_t>(), any_address(false), any<uint32_t>()};
    };
    switch (number(0, 3)) {
        case 0:
            return ping::Fec128{any_address(is_v6), any_address(is_v6), any<uint32_t>(), type};
        case 1:
            return ping::Fec128{std::nullopt, any_address(false), any<uint32_t>(), type};
        case 2:
            return ping::Fec129{any_address(is_v6), any_address(is_v6), type, id(), id(), id()};
        default:
            return ping::StaticFec{any64(), end(), end()};
    }
}

// For the types that have no ==.
auto fields(const ping::Fec128& fec) {
    return std::tie(fec.sender, fec.remote, fec.pw_id, fec.pw_type);
}
auto fields(const ping::Fec129& fec) {
    return std::tie(fec.sender, fec.remote, fec.pw_type, fec.agi, fec.source_aii, fec.target_aii);
}
auto fields(const ping::StaticFec& fec) {
    return std::tie(fec.service, fec.source.global_id, fec.source.node_id, fec.source.ac_id,
                    fec.destination.global_id, fec.destination.node_id, fec.destination.ac_id);
}
auto fields(const lsp::Header& header) {
    return std::tie(header.version, header.flags, header.type, header.reply_mode,
                    header.return_code, header.return_subcode, header.handle, header.sequence,
                    header.sent, header.received);
}
auto fields(const ldp::Status& status) {
    return std::tie(status.code, status.fatal, status.message_id, status.message_type);
}
auto fields(const ldp::HelloParameters& hello) {
    return std::tie(hello.hold, hello.targeted, hello.requests_targeted);
}
auto fields(const ldp::SessionParameters& session) {
    return std::tie(session.version, session.keepalive, session.on_demand, session.max_pdu,
                    session.receiver);
}
auto fields(const ldp::Message& message) {
    return std::tie(message.type, message.id, message.pw, message.label, message.pw_status,
                    message.request_id, message.transport_v4, message.transport_v6,
                    message.configuration_number, message.addresses);
}
auto fields(const l2tp::Header& header) {
    return std::tie(header.connection, header.ns, header.nr);
}
auto fields(const l2tp::Avp& avp) {
    return std::tie(avp.mandatory, avp.hidden, avp.vendor, avp.type, avp.value);
}
auto fields(const ac::cfm::Pdu& pdu) {
    return std::tie(pdu.level, pdu.opcode, pdu.period, pdu.rdi, pdu.sequence, pdu.mep, pdu.maid,
                    pdu.port_status, pdu.interface_status);
}

template <typename Type>
bool same(const std::optional<Type>& left, const std::optional<Type>& right) {
    return left && right ? fields(*left) == fields(*right) : !left && !right;
}

TEST(RoundTrip, LspPing) {
    EXPECT_TRUE(holds([] {
        const lsp::Header header{any<uint16_t>(),
                                 any<uint16_t>(),
                                 any<lsp::MessageType>(),
                                 any<lsp::ReplyMode>(),
                                 any<lsp::ReturnCode>(),
                                 any<uint8_t>(),
                                 any<uint32_t>(),
                                 any<uint32_t>(),
                                 any64(),
                                 any64()};
        const ping::Fec fec = any_fec();
        const wire::Buffer value = any_bytes(0, 9);
        const wire::Buffer pad = any_bytes(1, 1500);
        const lsp::Tlv other{any<uint16_t>(), value};
        wire::Writer writer;
        write(writer, header);
        write_fec_stack(writer, fec);
        write(writer, other);
        lsp::write_final_pad(writer, pad);

        const auto read = lsp::parse(writer.view());
        REQUIRE(read && fields(read->header) == fields(header));
        const auto tlvs = lsp::parse_tlvs(read->tlvs).value();
        REQUIRE(tlvs.size() == 3 && tlvs[0].type == lsp::tlv::target_fec_stack);
        REQUIRE(tlvs[1].type == other.type && same_bytes(tlvs[1].value, value));
        REQUIRE(tlvs[2].type == lsp::tlv::pad && same_bytes(tlvs[2].value, pad));
        const ping::Fec found =
            ping::parse_fec(lsp::parse_tlvs(tlvs[0].value).value().at(0)).value();
        const auto is_found = [&]<typename Fec>(const Fec& sent) {
            return fields(std::get<Fec>(found)) == fields(sent);
        };
        REQUIRE(std::visit(is_found, fec));
    }));
}

ldp::PwFec any_pw_fec() {
    ldp::PwFec fec{flag(), flag(), any<uint16_t>(0, 0x7fff), any<uint32_t>()};
    if (number(0, 4) == 0) {
        return fec;  // a whole group
    }
    const auto id = [] { return signalling::Identifier{any<uint8_t>(), any_bytes(0, 83)}; };
    if (fec.generalized) {
        fec.attachments = {id(), id(), id()};
    } else {
        fec.id = any<uint32_t>();
    }
    const wire::Buffer text = any_bytes(0, 80);
    fec.parameters = {maybe(any<uint16_t>()),
                      maybe(any<uint16_t>()),
                      maybe(std::string(text.begin(), text.end())),
                      maybe(any<uint16_t>()),
                      maybe(vccv::Capabilities{vccv::CcSet::from_bits(any<uint8_t>()),
                                               vccv::CvSet::from_bits(any<uint8_t>())}),
                      maybe(ldp::FlowLabel{flag(), flag()}),
                      maybe(any<uint16_t>())};
    return fec;
}

ldp::Message any_ldp_message() {
    using enum ldp::MessageType;
    ldp::Message message{
        .type = one_of(std::array{keepalive, hello, initialization, address, notification,
                                  label_mapping, label_request, label_withdraw, label_release}),
        .id = any<uint32_t>()};
    if (message.type == hello) {
        message.hello = {any<uint16_t>(), flag(), flag()};
        message.transport_v4 = maybe(any_address(false));
        message.transport_v6 = maybe(any_address(true));
        message.configuration_number = maybe(any<uint32_t>());
    } else if (message.type == initialization) {
        message.session = {any<uint16_t>(), any<uint16_t>(), flag(), any<uint16_t>(),
                           ldp::LdpId{any_address(false), any<uint16_t>()}};
    } else if (message.type == address) {
        const bool is_v6 = flag();
        message.addresses.resize(number(1, 5));
        std::ranges::generate(message.addresses, [&] { return any_address(is_v6); });
    } else if (message.type != keepalive) {
        message.pw = any_pw_fec();
        message.pw_status = maybe(any<uint32_t>());
        message.request_id = maybe(any<uint32_t>());
        if (message.type == label_mapping || flag()) {
            message.label = any<uint32_t>(0, 0xfffff);
        }
        if (message.type == notification || flag()) {
            message.status = {any<ldp::Code>(0, 0x3fff'ffff), flag(), any<uint32_t>(),
                              any<ldp::MessageType>(0, 0x7fff)};
        }
    }
    return message;
}

TEST(RoundTrip, LdpHoweverTcpCutsIt) {
    EXPECT_TRUE(holds([] {
        const ldp::LdpId sender{any_address(false), any<uint16_t>()};
        const auto max_pdu = any<uint16_t>(512, 1024);
        ldp::PduWriter writer(sender);
        writer.limit(max_pdu);
        std::vector<ldp::Message> sent(number(1, 8));
        for (ldp::Message& message : sent) {
            writer.add(message = any_ldp_message());
        }
        const wire::Buffer bytes = writer.take();
        const size_t segment = any<uint16_t>(1, 600);
        ldp::PduStream stream(max_pdu);
        size_t count = 0;
        for (size_t at = 0; at < bytes.size(); at += segment) {
            stream.append({&bytes[at], std::min(segment, bytes.size() - at)});
            while (const auto pdu = stream.next().value()) {
                REQUIRE(pdu->sender == sender);
                for (const ldp::Message& read : pdu->messages) {
                    const ldp::Message& wanted = sent.at(count++);
                    REQUIRE(!read.fault && fields(read) == fields(wanted));
                    REQUIRE(same(read.status, wanted.status) && same(read.hello, wanted.hello) &&
                            same(read.session, wanted.session));
                }
            }
        }
        REQUIRE(count == sent.size() && stream.pending() == 0);
    }));
}

TEST(RoundTrip, L2tp) {
    EXPECT_TRUE(holds([] {
        l2tp::Message sent(any<l2tp::MessageType>(1));
        sent.header = {any<uint32_t>(), any<uint16_t>(), any<uint16_t>()};
        const wire::Buffer text = any_bytes(0, 200);
        const l2tp::Result result{any<uint16_t>(), any<uint16_t>(), {text.begin(), text.end()}};
        const vccv::Capabilities vccv{{vccv::Cc::v_bit}, vccv::CvSet::from_bits(any<uint8_t>())};
        const uint64_t tie_breaker = any64();
        sent.add(result).add(vccv).add64(l2tp::AvpType::tie_breaker, tie_breaker);
        for (int64_t more = number(0, 5); more > 0; --more) {
            sent.avps.push_back(
                {flag(), flag(), any<uint16_t>(), any<l2tp::AvpType>(), any_bytes(0, 1017)});
        }
        const l2tp::Message read = l2tp::parse(encode(sent)).value();
        REQUIRE(fields(read.header) == fields(sent.header) && read.type() == sent.type());
        REQUIRE(read.avps.size() == sent.avps.size());
        for (size_t i = 0; i < sent.avps.size(); ++i) {
            REQUIRE(fields(read.avps[i]) == fields(sent.avps[i]));
        }
        const l2tp::Result told = read.result().value();
        REQUIRE(told.code == result.code && told.error == result.error && told.text == result.text);
        REQUIRE(read.vccv() == vccv && read.u64(l2tp::AvpType::tie_breaker) == tie_breaker);
    }));
}

TEST(RoundTrip, StatusMessage) {
    EXPECT_TRUE(holds([] {
        const vccv::StatusMessage sent{any<uint32_t>(), std::chrono::seconds(any<uint16_t>()),
                                       flag()};
        REQUIRE(vccv::parse_status(write_status(sent)) == sent);
    }));
}

// Returns how many messages the two ends sent, not counting acknowledgements.
int converse(std::array<vccv::StatusExchange, 2>& ends, Time& now, int64_t seconds) {
    int sent = 0;
    for (int64_t step = 0; step < 2 * seconds; ++step, now += std::chrono::milliseconds(500)) {
        for (const int side : {0, 1}) {
            if (const auto message = ends[side].advance(now)) {
                ++sent;
                ends[side].receive(ends[1 - side].receive(*message, now).value(), now);
            }
        }
    }
    return sent;
}

TEST(StatusMessages, AnEndWithoutAFaultKnowsThePeersWheneverItRestarted) {
    EXPECT_TRUE(holds([] {
        constexpr std::chrono::seconds refresh{600};
        std::array<vccv::StatusExchange, 2> ends;
        Time now{std::chrono::hours(1)};
        for (vccv::StatusExchange& end : ends) {
            end.configure(refresh, true);
        }
        for (int64_t steps = number(1, 6); steps > 0; --steps) {
            vccv::StatusExchange& end = ends[number(0, 1)];
            if (flag()) {
                end = {};
                end.configure(refresh, true);
            }
            end.set_status(one_of(std::array{0U, 1U, 2U, 8U}));
            converse(ends, now, number(0, 6));
        }
        converse(ends, now, 5);
        REQUIRE(ends[0].status() != 0 || ends[0].remote_status() == ends[1].status());
        REQUIRE(ends[1].status() != 0 || ends[1].remote_status() == ends[0].status());
        REQUIRE(converse(ends, now, 20) == 0);
    }));
}

TEST(RoundTrip, Cfm) {
    EXPECT_TRUE(holds([] {
        ac::cfm::Pdu sent{any<uint8_t>(0, 7), ac::cfm::Opcode::ais, any<uint8_t>(1, 7)};
        if (flag()) {
            sent = {sent.level, ac::cfm::Opcode::ccm, sent.period,
                    flag(),     any<uint32_t>(),      any<uint16_t>(1, 8191)};
            fill(sent.maid);
            sent.port_status = maybe(any<uint8_t>(1, 2));
            sent.interface_status = maybe(any<uint8_t>(1, 7));
        }
        const ac::cfm::Station from{.vlan = any<uint16_t>(0, 4094)};
        wire::Buffer frame = build(from, sent);
        frame.resize(frame.size() + number(0, 40));  // as a link pads it
        REQUIRE(same(ac::cfm::parse(wire::Bytes(frame).subspan(from.vlan == 0 ? 14 : 18)), {sent}));
    }));
}

TEST(RoundTrip, AtmCells) {
    namespace atm = ac::atm;
    EXPECT_TRUE(holds([] {
        atm::Cell cell{{any<uint8_t>(), any<uint16_t>()}, any<uint8_t>(0, 7), flag()};
        fill(cell.payload);
        auto line = line_bytes(cell);
        REQUIRE(atm::parse_line_cell(line) == cell && atm::parse_pw_cell(pw_bytes(cell)) == cell);
        line[number(0, 4)] ^= 1 << number(0, 7);
        REQUIRE(!atm::parse_line_cell(line));

        atm::Loopback sent{flag(), any<uint32_t>()};
        fill(sent.location);
        fill(sent.source);
        const atm::Cell oam = loopback_cell(sent, flag());
        const atm::Loopback read = parse_loopback(oam);
        REQUIRE(oam.is(atm::Function::loopback) && atm::crc10(oam.payload) == 0);
        REQUIRE(read.is_request == sent.is_request && read.tag == sent.tag &&
                read.location == sent.location && read.source == sent.source);
    }));
}

TEST(RoundTrip, Lmi) {
    namespace lmi = ac::lmi;
    EXPECT_TRUE(holds([] {
        using enum ac::LmiType;
        lmi::Message sent{.type = one_of(std::array{q933a, ansi, cisco}),
                          .report = any<lmi::Report>(0, 2)};
        if (sent.report != lmi::Report::asynchronous) {
            sent = {sent.type, flag(), sent.report, any<uint8_t>(), any<uint8_t>()};
        }
        for (int64_t more = sent.is_enquiry ? 0 : number(0, 10); more > 0; --more) {
            sent.pvcs.push_back({any<uint16_t>(16, 1007), flag(), flag(), flag()});
        }
        REQUIRE(lmi::parse(encode(sent)) == sent);
    }));
}

TEST(RoundTrip, Addresses) {
    EXPECT_TRUE(holds([] {
        const wire::IpAddress address = any_address(flag());
        REQUIRE(wire::IpAddress::parse(to_string(address)) == address);
        wire::MacAddress mac;
        fill(mac.octets);
        REQUIRE(wire::MacAddress::parse(to_string(mac)) == mac);
    }));
}

// What is printed can be typed back, and any timer of up to six digits comes back exactly.
TEST(RoundTrip, Durations) {
    EXPECT_TRUE(holds([] {
        Duration duration = std::chrono::microseconds(number(0, 999'999));
        for (int64_t zeros = number(0, 9); zeros > 0; --zeros) {
            duration *= 10;
        }
        RC_LOG() << format_duration(duration);
        REQUIRE(parse_duration(format_duration(duration)) == duration);
    }));
}

}  // namespace
}  // namespace pwoam::test
