// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "code_points.hpp"
#include "pwoam/ldp/codec.hpp"
#include "pwoam/limits.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::ldp {
namespace {

using wire::Reader;

constexpr size_t prefix_size = 4;  // the version and the length, which the length leaves out
constexpr size_t ldp_id_size = 6;

LdpId read_ldp_id(Reader& in) {
    return {in.address(false), in.u16()};
}

// RFC 8077 section 6.4. False if they are malformed.
bool read_parameters(Reader& in, InterfaceParameters& parameters) {
    while (in.remaining() > 0) {
        const auto type = static_cast<Parameter>(in.u8());
        const uint8_t length = in.u8();
        if (length < 2 || length - 2U > in.remaining()) {
            return false;
        }
        Reader value(in.bytes(length - 2U));
        switch (type) {
            case Parameter::mtu:
                parameters.mtu = value.u16();
                break;
            case Parameter::max_cells:
                parameters.max_cells = value.u16();
                break;
            case Parameter::requested_vlan:
                parameters.requested_vlan = value.u16();
                break;
            case Parameter::frame_relay_header:
                parameters.frame_relay_header = value.u16();
                break;
            case Parameter::description:
                parameters.description.emplace(value.rest().begin(), value.rest().end());
                break;
            case Parameter::vccv:
                parameters.vccv = {vccv::CcSet::from_bits(value.u8()),
                                   vccv::CvSet::from_bits(value.u8())};
                break;
            case Parameter::flow_label: {
                const uint16_t flags = value.u16();
                parameters.flow_label = {(flags & t_bit) != 0, (flags & r_bit) != 0};
                break;
            }
            default:
                break;
        }
        if (!value.ok()) {
            return false;
        }
    }
    return true;
}

signalling::Identifier read_identifier(Reader& in) {
    const uint8_t type = in.u8();
    const wire::Bytes value = in.bytes(in.u8());
    return {type, {value.begin(), value.end()}};
}

class MessageParser {
public:
    explicit MessageParser(Message& message) : message_(message) {}

    void read_tlvs(Reader in) {
        while (in.remaining() > 0) {
            const uint16_t head = in.u16();
            const auto type = static_cast<uint16_t>(head & tlv_type_mask);
            Reader value(in.bytes(in.u16()));
            if (!in.ok()) {
                fail(Code::bad_tlv_length,
                     fmt::format("the {} TLV is longer than its message", tlv_name(type)));
                return;
            }
            if (!read_tlv(static_cast<Tlv>(type), value)) {
                skip(type, (head & u_bit) != 0);
            } else if (!value.ok() || value.remaining() > 0) {
                fail(Code::bad_tlv_length,
                     fmt::format("the {} TLV has the wrong length", tlv_name(type)));
            }
        }
        if (message_.pw && message_.pw->generalized) {
            message_.pw->group_id = group_id_;
            message_.pw->parameters = std::move(parameters_);
        }
        if (const std::string_view missing = missing_tlv(); !missing.empty()) {
            fail(Code::missing_parameters, fmt::format("the {} TLV is missing", missing));
        }
    }

private:
    // Keeps the first fault, unless a later one is worse.
    void fail(Code code, std::string cause) {
        if (!message_.fault || (is_fatal(code) && !is_fatal(message_.fault->code))) {
            message_.fault = {code, std::move(cause)};
        }
    }

    void skip(uint16_t type, bool may_be_unknown) {
        message_.skipped_tlvs.push_back(type);
        switch (static_cast<Tlv>(type)) {
            case Tlv::hop_count:
            case Tlv::path_vector:
            case Tlv::atm_label:
            case Tlv::frame_relay_label:
            case Tlv::extended_status:
            case Tlv::returned_pdu:
            case Tlv::returned_message:
            case Tlv::atm_session:
            case Tlv::frame_relay_session:
                break;
            default:
                if (!may_be_unknown) {
                    fail(Code::unknown_tlv, fmt::format("unknown TLV {}", tlv_name(type)));
                }
        }
    }

    std::string_view missing_tlv() const {
        const bool has_fec = message_.pw || !message_.fec_bytes.empty();
        switch (message_.type) {
            case MessageType::notification:
                return message_.status ? "" : "Status";
            case MessageType::hello:
                return message_.hello ? "" : "Hello Parameters";
            case MessageType::initialization:
                return message_.session ? "" : "Session Parameters";
            case MessageType::label_mapping:
                if (!message_.label) {
                    return "Generic Label";
                }
                [[fallthrough]];
            case MessageType::label_request:
            case MessageType::label_withdraw:
            case MessageType::label_release:
            case MessageType::label_abort:
                return has_fec ? "" : "FEC";
            default:
                return "";
        }
    }

    // False if the type is of no use to us.
    bool read_tlv(Tlv type, Reader& in) {
        switch (type) {
            case Tlv::fec:
                read_fec(in.bytes(in.remaining()));
                break;
            case Tlv::address_list:
                read_addresses(in);
                break;
            case Tlv::generic_label:
                read_label(in);
                break;
            case Tlv::status:
                read_status(in);
                break;
            case Tlv::hello:
                read_hello(in);
                break;
            case Tlv::transport_v4:
                message_.transport_v4 = in.address(false);
                break;
            case Tlv::transport_v6:
                message_.transport_v6 = in.address(true);
                break;
            case Tlv::configuration_number:
                message_.configuration_number = in.u32();
                break;
            case Tlv::session:
                read_session(in);
                break;
            case Tlv::request_id:
                message_.request_id = in.u32();
                break;
            case Tlv::pw_status:
                message_.pw_status = in.u32();
                break;
            case Tlv::pw_group:
                group_id_ = in.u32();
                break;
            case Tlv::pw_parameters:
                read_checked_parameters(in, parameters_);
                break;
            default:
                return false;
        }
        return true;
    }

    void read_checked_parameters(Reader& in, InterfaceParameters& parameters) {
        if (!read_parameters(in, parameters)) {
            fail(Code::malformed_tlv, "an interface parameter has the wrong length");
        }
    }

    void read_label(Reader& in) {
        message_.label = in.u32();
        if (*message_.label > limits::max_label) {
            fail(Code::malformed_tlv, fmt::format("label {} is over 20 bits", *message_.label));
        }
    }

    void read_status(Reader& in) {
        const uint32_t word = in.u32();
        message_.status = {static_cast<Code>(word & code_mask), (word & fatal_bit) != 0, in.u32(),
                           static_cast<MessageType>(in.u16())};
    }

    void read_hello(Reader& in) {
        const uint16_t hold = in.u16();
        const uint16_t flags = in.u16();
        message_.hello = {hold, (flags & t_bit) != 0, (flags & r_bit) != 0};
    }

    void read_session(Reader& in) {
        SessionParameters& session = message_.session.emplace();
        session.version = in.u16();
        session.keepalive = in.u16();
        session.on_demand = (in.u8() & on_demand_bit) != 0;
        in.skip(1);  // the path vector limit
        session.max_pdu = in.u16();
        session.receiver = read_ldp_id(in);
    }

    // Whether the family is IPv6; nothing if it is not IP.
    std::optional<bool> read_family(Reader& in) {
        const uint16_t family = in.u16();
        if (family != family_v4 && family != family_v6) {
            fail(Code::unsupported_family, fmt::format("unknown address family {}", family));
            in.skip(in.remaining());
            return std::nullopt;
        }
        return family == family_v6;
    }

    void read_addresses(Reader& in) {
        const std::optional<bool> is_v6 = read_family(in);
        while (is_v6 && in.remaining() > 0) {
            message_.addresses.push_back(in.address(*is_v6));
        }
    }

    void read_fec(wire::Bytes value) {
        Reader in(value);
        while (in.remaining() > 0) {
            const uint8_t element = in.u8();
            switch (static_cast<Element>(element)) {
                case Element::wildcard:
                    message_.all_fecs = true;
                    break;
                case Element::prefix:
                    read_prefix(in);
                    break;
                case Element::pw_id:
                    read_pw(in, false);
                    break;
                case Element::generalized_pw:
                    read_pw(in, true);
                    break;
                default:
                    fail(Code::unknown_fec, fmt::format("unknown FEC element {:#04x}", element));
                    in.skip(in.remaining());
            }
        }
        if (!in.ok()) {
            fail(Code::bad_tlv_length, "a FEC element is longer than its TLV");
        }
        if (!message_.pw) {
            message_.fec_bytes.assign(value.begin(), value.end());
        }
    }

    void read_prefix(Reader& in) {
        const std::optional<bool> is_v6 = read_family(in);
        if (!is_v6) {
            return;
        }
        Prefix prefix{{.is_v6 = *is_v6}, in.u8()};
        const wire::Bytes octets = in.bytes((prefix.length + 7U) / 8);
        if (octets.size() > prefix.address.bytes().size()) {
            fail(Code::malformed_tlv, fmt::format("a prefix has {} bits", prefix.length));
            return;
        }
        std::ranges::copy(octets, prefix.address.octets.begin());
        message_.prefixes.push_back(prefix);
    }

    void read_pw(Reader& in, bool generalized) {
        const uint16_t head = in.u16();
        PwFec& fec = message_.pw.emplace(
            PwFec{generalized, (head & c_bit) != 0, static_cast<uint16_t>(head & ~c_bit)});
        const uint8_t length = in.u8();
        if (!generalized) {
            fec.group_id = in.u32();
        }
        Reader info(in.bytes(length));
        if (info.remaining() == 0) {
            return;
        }
        if (generalized) {
            fec.attachments = {read_identifier(info), read_identifier(info), read_identifier(info)};
        } else {
            fec.id = info.u32();
            read_checked_parameters(info, fec.parameters);
        }
        if (!info.ok()) {
            fail(Code::malformed_tlv, "the PW's identifiers are longer than its FEC element");
        }
    }

    Message& message_;
    std::optional<uint32_t> group_id_;
    InterfaceParameters parameters_;
};

Message read_message(Reader& in) {
    const uint16_t head = in.u16();
    Message message{.type = static_cast<MessageType>(head & ~u_bit)};
    Reader body(in.bytes(in.u16()));
    message.id = body.u32();
    if (!body.ok()) {
        in.skip(in.remaining());
        message.fault = {Code::bad_message_length, "the message's length does not fit its PDU"};
    } else if (is_known(message.type)) {
        MessageParser(message).read_tlvs(body);
    } else if ((head & u_bit) == 0) {
        message.fault = {Code::unknown_message, "unknown message type " + name(message.type)};
    }
    return message;
}

// The size of the whole PDU that starts with these four bytes.
tl::expected<size_t, Fault> pdu_size(wire::Bytes bytes, size_t max_pdu) {
    Reader in(bytes);
    const uint16_t version = in.u16();
    const size_t length = in.u16();
    if (in.ok() && version != protocol_version) {
        return tl::unexpected(Fault{Code::bad_version, fmt::format("LDP version {}", version)});
    }
    if (length < ldp_id_size || length > max_pdu) {
        return tl::unexpected(Fault{Code::bad_pdu_length, fmt::format("PDU length {}", length)});
    }
    return prefix_size + length;
}

}  // namespace

tl::expected<Pdu, Fault> parse_pdu(wire::Bytes bytes) {
    const auto size = pdu_size(bytes, UINT16_MAX);
    if (!size) {
        return tl::unexpected(size.error());
    }
    if (*size > bytes.size()) {
        return tl::unexpected(
            Fault{Code::bad_pdu_length,
                  fmt::format("a PDU of {} bytes is cut to {}", *size, bytes.size())});
    }
    Reader in(bytes.first(*size).subspan(prefix_size));
    Pdu pdu{read_ldp_id(in)};
    while (in.remaining() > 0) {
        pdu.messages.push_back(read_message(in));
    }
    return pdu;
}

void PduStream::append(wire::Bytes bytes) {
    buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<ptrdiff_t>(start_));
    start_ = 0;
    buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
}

tl::expected<std::optional<Pdu>, Fault> PduStream::next() {
    const wire::Bytes held = wire::Bytes(buffer_).subspan(start_);
    if (held.size() < prefix_size) {
        return std::nullopt;
    }
    const auto size = pdu_size(held, max_pdu_);
    if (!size) {
        start_ = buffer_.size();
        return tl::unexpected(size.error());
    }
    if (*size > held.size()) {
        return std::nullopt;
    }
    start_ += *size;
    return parse_pdu(held);
}

}  // namespace pwoam::ldp
