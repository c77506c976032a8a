// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/responder.hpp"

#include "packet.hpp"

namespace pwoam::ping {
namespace {

using lsp::ReturnCode;
using lsp::Tlv;

bool is_group(const wire::IpAddress& address) {
    return address.octets[0] >= (address.is_v6 ? 0xff : 224);
}

// Neither a group, nor unspecified, nor a loopback or IPv4-mapped address.
bool is_routable(const wire::IpAddress& address) {
    const uint8_t first = address.octets[0];
    return !is_group(address) && first != 0 && (address.is_v6 || first != 127);
}

// An address of ours in the request's family.
std::optional<wire::IpAddress> own_address(const vccv::Path& path, bool is_v6, bool routed) {
    const wire::IpAddress inner = path.oam_addresses().local;
    for (const wire::IpAddress& address :
         {routed ? path.local_address : inner, routed ? inner : path.local_address}) {
        if (address.is_v6 == is_v6) {
            return address;
        }
    }
    return std::nullopt;
}

// What the TLVs of a request come to.
struct Reading {
    bool malformed = false;
    std::vector<Tlv> not_understood;
    std::optional<Tlv> fec_stack;
    std::optional<Fec> fec;  // if the stack ends in a pseudowire
    std::optional<Tlv> pad_to_copy;
    std::optional<uint8_t> dscp;
};

// Those of RFC 8029 section 3.2 and RFC 6426 section 2.3.
bool is_known_fec(uint16_t type) {
    return (type >= 1 && type <= 16 && type != 5) || (type >= 22 && type <= 25);
}

void read_fec_stack(const Tlv& stack, Reading& reading) {
    // These stand for a reserved label or a flow label (RFC 8012 section 4), not for an LSP.
    constexpr uint16_t nil_fec = 16;
    constexpr uint16_t entropy_label_fec = 33;

    const auto fecs = lsp::parse_tlvs(stack.value);
    if (!fecs || fecs->empty() || reading.fec_stack) {
        reading.malformed = true;
        return;
    }
    reading.fec_stack = stack;
    bool understood = true;
    for (const Tlv& fec : *fecs) {
        if (fec.type != nil_fec && fec.type != entropy_label_fec &&
            fec.type < lsp::tlv::first_optional) {
            reading.fec = parse_fec(fec);
            reading.malformed |= is_pw_fec(fec.type) && !reading.fec;
            understood &= is_known_fec(fec.type);
        }
    }
    if (!understood) {
        reading.not_understood.push_back(stack);
    }
}

void read_tlv(const Tlv& tlv, Reading& reading) {
    switch (tlv.type) {
        case lsp::tlv::target_fec_stack:
            read_fec_stack(tlv, reading);
            break;
        case lsp::tlv::pad:
            if (tlv.value.empty()) {
                reading.malformed = true;
            } else if (lsp::PadAction{tlv.value[0]} == lsp::PadAction::copy) {
                reading.pad_to_copy = tlv;
            }
            break;
        case lsp::tlv::reply_tos:
            if (tlv.value.size() != 4) {
                reading.malformed = true;
            } else {
                reading.dscp = tlv.value[0] >> 2;
            }
            break;
        // These ask nothing of a PW's egress.
        case lsp::tlv::downstream_mapping:
        case lsp::tlv::detailed_mapping:
        case lsp::tlv::vendor:
        case lsp::tlv::source_identifier:
        case lsp::tlv::destination_identifier:
            break;
        default:
            if (tlv.type < lsp::tlv::first_optional) {
                reading.not_understood.push_back(tlv);
            }
    }
}

Reading read_request(const lsp::Message& message) {
    Reading reading;
    const auto tlvs = lsp::parse_tlvs(message.tlvs);
    if (tlvs && message.header.version == lsp::current_version) {
        for (const Tlv& tlv : *tlvs) {
            read_tlv(tlv, reading);
        }
    }
    return reading.malformed || !reading.fec_stack ? Reading{.malformed = true} : reading;
}

// RFC 8029 section 4.4.
ReturnCode judge(const Reading& reading, const wire::IpAddress& sender, const Identity& pw,
                 const Directory& all_pws) {
    if (reading.malformed) {
        return ReturnCode::malformed;
    }
    if (!reading.not_understood.empty()) {
        return ReturnCode::tlv_not_understood;
    }
    if (!reading.fec) {
        return ReturnCode::no_mapping;
    }
    Fec fec = *reading.fec;
    if (auto* old_form = std::get_if<Fec128>(&fec); old_form != nullptr && !old_form->sender) {
        old_form->sender = sender;
    }
    if (pw.is_named_by(fec)) {
        return ReturnCode::egress;
    }
    return all_pws.has(fec) ? ReturnCode::other_label : ReturnCode::no_mapping;
}

wire::Buffer reply_to(lsp::Header header, const Reading& reading, ReturnCode code,
                      uint64_t ntp_time) {
    header.version = lsp::current_version;
    header.flags = 0;
    header.type = lsp::MessageType::reply;
    header.return_code = code;
    // The depth in the label stack at which the FEC was judged.
    header.return_subcode = code > ReturnCode::tlv_not_understood ? 1 : 0;
    header.received = ntp_time;

    wire::Writer writer;
    write(writer, header);
    if (!reading.not_understood.empty()) {
        lsp::write_tlv(writer, lsp::tlv::errored_tlvs, [&] {
            for (const Tlv& tlv : reading.not_understood) {
                write(writer, tlv);
            }
        });
    } else if (reading.pad_to_copy) {
        // With the FEC too (RFC 8029 section 4.5), the reply tests the way back at the same size.
        write(writer, *reading.fec_stack);
        lsp::write_final_pad(writer, reading.pad_to_copy->value);
    }
    return writer.take();
}

}  // namespace

tl::expected<Response, Drop> respond(const IcmpRequest& request, const vccv::Path& path) {
    const wire::IpPacket& ip = request.ip;
    // No address is prescribed over MPLS, and the sender expects to hear from the one it chose.
    const wire::IpAddress source =
        is_routable(ip.destination())
            ? ip.destination()
            : own_address(path, ip.is_v6, false).value_or(ip.destination());
    if (is_group(ip.source()) || is_group(source)) {
        return tl::unexpected(Drop::bad_ping);
    }
    icmp::Echo echo = request.echo;
    echo.is_reply = true;
    // RFC 5085 section 6.2.1 sets the TTL.
    return Response{.type = wire::ip_channel_type(ip.is_v6),
                    .packet = icmp::build({source, ip.source(), path.oam_dscp, 1}, echo)};
}

tl::expected<Response, Drop> respond(const LspRequest& request, const vccv::Path& path,
                                     const Identity& pw, const Directory& all_pws,
                                     uint64_t ntp_time) {
    const wire::IpPacket& ip = request.ip;
    const lsp::ReplyMode mode = request.message.header.reply_mode;
    if (mode == lsp::ReplyMode::none) {
        return Response{};
    }
    const bool routed = is_routed(mode);
    const auto source = own_address(path, ip.is_v6, routed);
    const bool can_reply = routed ? source && is_routable(ip.source())
                                  : mode == lsp::ReplyMode::channel && !is_group(ip.source());
    if (!can_reply || request.source_port == 0) {
        return tl::unexpected(Drop::bad_ping);
    }

    const Reading reading = read_request(request.message);
    const wire::IpAddress sender = ip.source() == path.oam_addresses().peer ? pw.peer : ip.source();
    const wire::Buffer reply =
        reply_to(request.message.header, reading, judge(reading, sender, pw, all_pws), ntp_time);
    const wire::IpHeader header{source.value_or(ip.destination()), ip.source(),
                                reading.dscp.value_or(path.oam_dscp)};
    return Response{.type = wire::ip_channel_type(ip.is_v6),
                    .packet = udp_packet(header, wire::lsp_ping_port, request.source_port, reply),
                    .routed = routed,
                    .dscp = reading.dscp};
}

}  // namespace pwoam::ping
