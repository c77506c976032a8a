// SPDX-License-Identifier: BSD-3-Clause
#include "decode/oam.hpp"

#include <fmt/format.h>

#include "pwoam/bfd/authentication.hpp"
#include "pwoam/ping/fec.hpp"
#include "pwoam/ping/icmp.hpp"
#include "pwoam/text.hpp"
#include "pwoam/vccv/status_messages.hpp"

namespace pwoam::decode {
namespace {

namespace lsp = ping::lsp;

// The password is left out, since the output gets pasted into tickets.
Value authentication(wire::Bytes section) {
    wire::Reader reader(section);
    const auto type = bfd::AuthType{reader.u8()};
    reader.skip(1);
    const bool known = std::ranges::count(bfd::all_auth_types, type) != 0;
    Fields fields{{"type", named(static_cast<uint8_t>(type), known ? name(type) : "")},
                  {"key_id", reader.u8()}};
    reader.skip(1);
    const uint32_t sequence = reader.u32();
    const bool has_sequence = known && type != bfd::AuthType::password && reader.ok();
    fields.push_back({"sequence", has_sequence ? sequence : Value()});
    return fields;
}

std::string words(const ping::AttachmentId& id) {
    return fmt::format("{}:{}", id.type, hex_string(id.value));
}

std::string words(const ping::StaticFec::End& end) {
    return fmt::format("{}:{}:{}", end.global_id, to_string(end.node_id), end.ac_id);
}

Fields describe(const ping::Fec128& fec) {
    return {{"sender", fec.sender},
            {"remote", fec.remote},
            {"pw_id", fec.pw_id},
            {"pw_type", pw_type(fec.pw_type)}};
}

Fields describe(const ping::Fec129& fec) {
    return {
        {"sender", fec.sender},  {"remote", fec.remote},          {"pw_type", pw_type(fec.pw_type)},
        {"agi", words(fec.agi)}, {"saii", words(fec.source_aii)}, {"taii", words(fec.target_aii)}};
}

Fields describe(const ping::StaticFec& fec) {
    return {{"service", fec.service},
            {"source", words(fec.source)},
            {"destination", words(fec.destination)}};
}

Fields describe_fec(const lsp::Tlv& sub_tlv) {
    constexpr uint16_t ldp_ipv4 = 1;
    constexpr uint16_t ldp_ipv6 = 2;
    Fields fields;
    if (const auto fec = ping::parse_fec(sub_tlv)) {
        fields = std::visit([](const auto& form) { return describe(form); }, *fec);
    } else if (sub_tlv.type == ldp_ipv4 || sub_tlv.type == ldp_ipv6) {
        wire::Reader reader(sub_tlv.value);
        const std::string address = to_string(reader.address(sub_tlv.type == ldp_ipv6));
        const std::string prefix = fmt::format("{}/{}", address, reader.u8());
        fields.push_back(reader.ok() ? Field{"prefix", prefix} : Field{"malformed", true});
    } else if (ping::is_pw_fec(sub_tlv.type)) {
        fields.push_back({"malformed", true});
    }
    fields.insert(fields.begin(), {"type", sub_tlv.type});
    return fields;
}

void add_tlvs(Fields& fields, wire::Bytes bytes) {
    const auto tlvs = lsp::parse_tlvs(bytes);
    bool malformed = !tlvs;
    List types;
    List fecs;
    for (const lsp::Tlv& tlv : tlvs.value_or(std::vector<lsp::Tlv>())) {
        types.emplace_back(tlv.type);
        if (tlv.type == lsp::tlv::target_fec_stack) {
            const auto stack = lsp::parse_tlvs(tlv.value);
            malformed |= !stack;
            for (const lsp::Tlv& sub_tlv : stack.value_or(std::vector<lsp::Tlv>())) {
                fecs.emplace_back(describe_fec(sub_tlv));
            }
        }
    }
    fields.push_back({"fecs", std::move(fecs)});
    fields.push_back({"tlvs", std::move(types)});
    fields.push_back({"malformed", malformed});
}

Value message_name(lsp::MessageType type) {
    switch (type) {
        case lsp::MessageType::request:
            return "request";
        case lsp::MessageType::reply:
            return "reply";
    }
    return fmt::format("type-{}", static_cast<int>(type));
}

}  // namespace

Record read_bfd(wire::Bytes bytes, bool seamless) {
    bfd::Packet packet;
    const Drop drop = bfd::parse(bytes, packet);
    if (drop == Drop::bfd_length || drop == Drop::bfd_version) {
        return error(fmt::format("damaged BFD packet of {} bytes: bad {}", bytes.size(),
                                 drop == Drop::bfd_length ? "length" : "version"));
    }
    const wire::Bytes section = bytes.first(packet.length).subspan(bfd::packet_size);
    return {seamless ? "sbfd" : "bfd",
            {{"state", name(packet.state)},
             {"diagnostic",
              named(static_cast<uint8_t>(packet.diagnostic),
                    packet.diagnostic == bfd::Diagnostic::none ? "" : name(packet.diagnostic))},
             {"poll", packet.poll},
             {"final", packet.final},
             {"independent", packet.control_plane_independent},
             {"demand", packet.demand},
             {"my_discriminator", hex(packet.my_discriminator)},
             {"your_discriminator", hex(packet.your_discriminator)},
             {"tx_us", interval(packet.timers.desired_tx)},
             {"rx_us", interval(packet.timers.required_rx)},
             {"echo_us", interval(packet.required_echo_rx)},
             {"multiplier", packet.timers.multiplier},
             {"authentication", packet.authenticated ? authentication(section) : Value()},
             {"invalid", drop == Drop::none ? Value() : name(drop)}}};
}

Record read_pw_status(wire::Bytes bytes) {
    const auto message = vccv::parse_status(bytes);
    if (!message) {
        return error("damaged PW status message");
    }
    return {"pw-status",
            {{"acknowledgement", message->is_acknowledgement},
             {"status", pw_status(message->status)},
             {"refresh_s", message->refresh.count()},
             {"unknown_tlv", message->has_unknown_tlv}}};
}

Record read_icmp(const wire::IpPacket& packet) {
    const auto echo = ping::icmp::parse(packet);
    if (echo) {
        return {"icmp",
                {{"message", echo->is_reply ? "reply" : "request"},
                 {"identifier", echo->identifier},
                 {"sequence", echo->sequence},
                 {"data_size", echo->data.size()}}};
    }
    if (echo.error() != Drop::bad_ping) {
        return error(fmt::format("damaged ICMP message: {}", name(echo.error())));
    }
    return {"icmp",
            {{"message", "other"}, {"type", packet.payload[0]}, {"code", packet.payload[1]}}};
}

Record read_lsp_ping(wire::Bytes bytes) {
    const auto message = lsp::parse(bytes);
    if (!message) {
        return error(
            fmt::format("damaged LSP ping: {} bytes are less than its header", bytes.size()));
    }
    const lsp::Header& header = message->header;
    const bool has_code = header.return_code != lsp::ReturnCode::none;
    Fields fields{{"message", message_name(header.type)},
                  {"handle", hex(header.handle)},
                  {"sequence", header.sequence},
                  {"reply_mode", static_cast<uint8_t>(header.reply_mode)},
                  {"return_code", named(static_cast<uint8_t>(header.return_code),
                                        has_code ? lsp::describe(header.return_code) : "")},
                  {"return_subcode", header.return_subcode}};
    add_tlvs(fields, message->tlvs);
    return {"lsp-ping", std::move(fields)};
}

}  // namespace pwoam::decode
