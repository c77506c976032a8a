// SPDX-License-Identifier: BSD-3-Clause
#include "code_points.hpp"
#include "pwoam/ldp/codec.hpp"

namespace pwoam::ldp {
namespace {

using wire::Writer;

constexpr size_t max_description = 80;  // RFC 8077 section 6.4

template <typename Fill>
void write_tlv(Writer& out, Tlv type, const Fill& fill, uint16_t flags = 0) {
    out.u16(static_cast<uint16_t>(type) | flags);
    const Writer::Length length = out.begin_length();
    fill();
    out.end_length(length);
}

void write_number(Writer& out, Tlv type, std::optional<uint32_t> value, uint16_t flags = 0) {
    if (value) {
        write_tlv(out, type, [&] { out.u32(*value); }, flags);
    }
}

void write_address(Writer& out, Tlv type, const std::optional<wire::IpAddress>& address) {
    if (address) {
        write_tlv(out, type, [&] { out.bytes(address->bytes()); });
    }
}

void write_ldp_id(Writer& out, const LdpId& id) {
    out.bytes(id.lsr.bytes());
    out.u16(id.label_space);
}

uint16_t two_flags(bool t, bool r) {
    return static_cast<uint16_t>((t ? t_bit : 0) | (r ? r_bit : 0));
}

void write_parameter(Writer& out, Parameter type, std::optional<uint16_t> value) {
    if (value) {
        out.u8(static_cast<uint8_t>(type));
        out.u8(4);
        out.u16(*value);
    }
}

void write_parameters(Writer& out, const InterfaceParameters& parameters) {
    write_parameter(out, Parameter::mtu, parameters.mtu);
    write_parameter(out, Parameter::max_cells, parameters.max_cells);
    if (const auto& text = parameters.description) {
        const size_t size = std::min(text->size(), max_description);
        out.u8(static_cast<uint8_t>(Parameter::description));
        out.u8(static_cast<uint8_t>(size + 2));
        out.bytes({reinterpret_cast<const uint8_t*>(text->data()), size});
    }
    write_parameter(out, Parameter::requested_vlan, parameters.requested_vlan);
    write_parameter(out, Parameter::frame_relay_header, parameters.frame_relay_header);
    if (const auto& vccv = parameters.vccv) {
        write_parameter(out, Parameter::vccv,
                        static_cast<uint16_t>(vccv->cc.bits << 8 | vccv->cv.bits));
    }
    if (const auto& flow = parameters.flow_label) {
        write_parameter(out, Parameter::flow_label, two_flags(flow->transmit, flow->receive));
    }
}

void write_pw_element(Writer& out, const PwFec& fec) {
    Writer info;
    if (const auto& ends = fec.attachments) {
        for (const auto* identifier : {&ends->agi, &ends->local_aii, &ends->remote_aii}) {
            info.u8(identifier->type);
            info.u8(static_cast<uint8_t>(identifier->value.size()));
            info.bytes(identifier->value);
        }
    } else if (fec.id) {
        info.u32(*fec.id);
        write_parameters(info, fec.parameters);
    }
    out.u8(static_cast<uint8_t>(fec.generalized ? Element::generalized_pw : Element::pw_id));
    out.u16(static_cast<uint16_t>(fec.type | (fec.control_word ? c_bit : 0)));
    out.u8(static_cast<uint8_t>(info.size()));
    if (!fec.generalized) {
        out.u32(fec.group_id.value_or(0));
    }
    out.bytes(info.view());
}

void write_fec_and_label(Writer& out, const Message& message) {
    if (!message.fec_bytes.empty()) {
        write_tlv(out, Tlv::fec, [&] { out.bytes(message.fec_bytes); });
    } else if (message.pw) {
        write_tlv(out, Tlv::fec, [&] { write_pw_element(out, *message.pw); });
    }
    write_number(out, Tlv::generic_label, message.label);
    if (const auto& fec = message.pw; fec && fec->generalized) {
        if (fec->parameters != InterfaceParameters{}) {
            write_tlv(out, Tlv::pw_parameters, [&] { write_parameters(out, fec->parameters); });
        }
        write_number(out, Tlv::pw_group, fec->group_id);
    }
}

void write_statuses(Writer& out, const Message& message) {
    if (const auto& status = message.status) {
        const auto fill = [&] {
            out.u32(static_cast<uint32_t>(status->code) | (status->fatal ? fatal_bit : 0));
            out.u32(status->message_id);
            out.u16(static_cast<uint16_t>(status->message_type));
        };
        // RFC 5036 section 3.4.6.
        write_tlv(out, Tlv::status, fill, message.type == MessageType::notification ? 0 : u_bit);
    }
    write_number(out, Tlv::pw_status, message.pw_status, u_bit);
}

void write_session_tlvs(Writer& out, const Message& message) {
    if (const auto& hello = message.hello) {
        write_tlv(out, Tlv::hello, [&] {
            out.u16(hello->hold);
            out.u16(two_flags(hello->targeted, hello->requests_targeted));
        });
    }
    write_address(out, Tlv::transport_v4, message.transport_v4);
    write_address(out, Tlv::transport_v6, message.transport_v6);
    write_number(out, Tlv::configuration_number, message.configuration_number);
    if (const auto& session = message.session) {
        write_tlv(out, Tlv::session, [&] {
            out.u16(session->version);
            out.u16(session->keepalive);
            out.u8(session->on_demand ? on_demand_bit : 0);
            out.u8(0);  // no loop detection, so no path vector limit
            out.u16(session->max_pdu);
            write_ldp_id(out, session->receiver);
        });
    }
    if (!message.addresses.empty()) {
        write_tlv(out, Tlv::address_list, [&] {
            out.u16(message.addresses.front().is_v6 ? family_v6 : family_v4);
            for (const wire::IpAddress& address : message.addresses) {
                out.bytes(address.bytes());
            }
        });
    }
}

void write_message(Writer& out, const Message& message) {
    out.u16(static_cast<uint16_t>(message.type));
    const Writer::Length length = out.begin_length();
    out.u32(message.id);
    write_session_tlvs(out, message);
    // The mandatory TLVs come first.
    if (message.type == MessageType::notification) {
        write_statuses(out, message);
        write_fec_and_label(out, message);
    } else {
        write_fec_and_label(out, message);
        write_statuses(out, message);
    }
    write_number(out, Tlv::request_id, message.request_id);
    out.end_length(length);
}

}  // namespace

void PduWriter::add(const Message& message) {
    Writer body;
    write_message(body, message);
    // Peers differ on whether the limit covers the first four bytes, so it does here.
    if (!open_pdu_ || output_.size() - (open_pdu_->offset - 2) + body.size() > max_pdu_) {
        output_.u16(protocol_version);
        open_pdu_ = output_.begin_length();
        write_ldp_id(output_, sender_);
    }
    output_.bytes(body.view());
    output_.end_length(*open_pdu_);
}

wire::Buffer PduWriter::take() {
    open_pdu_.reset();
    return output_.take();
}

}  // namespace pwoam::ldp
