// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/message.hpp"

#include <fmt/format.h>

#include "pwoam/signalling/binding.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::l2tp {
namespace {

using wire::l2tp::avp_header_size;
using wire::l2tp::max_avp_size;

constexpr uint16_t control_flags = 0xc800;  // T, L and S
constexpr uint16_t version = 3;
constexpr uint16_t mandatory_bit = 0x8000;
constexpr uint16_t hidden_bit = 0x4000;
constexpr uint8_t wire_v_bit = 0x01;

constexpr uint16_t circuit_active = 0x01;
constexpr uint32_t directed_faults =
    signalling::status::ac_receive_fault | signalling::status::ac_transmit_fault |
    signalling::status::psn_receive_fault | signalling::status::psn_transmit_fault;

bool sent_as_mandatory(AvpType type) {
    switch (type) {
        case AvpType::vendor_name:
        case AvpType::serial_number:
        case AvpType::max_cells:
        case AvpType::interface_mtu:
        case AvpType::vccv:
        case AvpType::sbfd_discriminator:
            return false;
        default:
            return true;
    }
}

template <typename Number>
std::optional<Number> number_in(const Avp* avp, Number (wire::Reader::*read)()) {
    if (avp == nullptr || avp->hidden || avp->value.size() != sizeof(Number)) {
        return std::nullopt;
    }
    wire::Reader reader(avp->value);
    return (reader.*read)();
}

wire::Bytes bytes_of(std::string_view text) {
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

tl::expected<Avp, std::string> parse_avp(wire::Reader& reader) {
    const size_t available = reader.remaining();
    const uint16_t flags = reader.u16();
    const size_t size = flags & max_avp_size;
    if (size < avp_header_size || size > available) {
        return tl::unexpected(
            fmt::format("an AVP has length {}, with {} bytes left", size, available));
    }
    Avp avp{.mandatory = (flags & mandatory_bit) != 0,
            .hidden = (flags & hidden_bit) != 0,
            .vendor = reader.u16(),
            .type = static_cast<AvpType>(reader.u16())};
    const wire::Bytes value = reader.bytes(size - avp_header_size);
    avp.value.assign(value.begin(), value.end());
    return avp;
}

}  // namespace

std::optional<uint16_t> Avp::u16() const {
    return number_in(this, &wire::Reader::u16);
}
std::optional<uint32_t> Avp::u32() const {
    return number_in(this, &wire::Reader::u32);
}
std::optional<uint64_t> Avp::u64() const {
    return number_in(this, &wire::Reader::u64);
}

Message::Message(MessageType type) {
    add16(AvpType::message_type, static_cast<uint16_t>(type));
}

MessageType Message::type() const {
    return static_cast<MessageType>(avps.empty() ? 0 : avps.front().u16().value_or(0));
}

bool Message::is_acknowledgement() const {
    return avps.empty() || type() == MessageType::ack;
}

const Avp* Message::find(AvpType type, uint16_t vendor) const {
    const auto found = std::ranges::find_if(avps, [&](const Avp& avp) {
        return avp.type == type && avp.vendor == vendor && !avp.hidden;
    });
    return found == avps.end() ? nullptr : &*found;
}

std::optional<uint16_t> Message::u16(AvpType type) const {
    return number_in(find(type), &wire::Reader::u16);
}
std::optional<uint32_t> Message::u32(AvpType type) const {
    return number_in(find(type), &wire::Reader::u32);
}
std::optional<uint64_t> Message::u64(AvpType type) const {
    return number_in(find(type), &wire::Reader::u64);
}

std::string Message::text(AvpType type) const {
    const Avp* avp = find(type);
    return avp == nullptr ? std::string() : std::string(avp->value.begin(), avp->value.end());
}

std::optional<Result> Message::result() const {
    const Avp* avp = find(AvpType::result_code);
    if (avp == nullptr || avp->value.size() < 2) {
        return std::nullopt;
    }
    wire::Reader reader(avp->value);
    Result result{.code = reader.u16(), .error = reader.u16()};
    result.text.assign(reader.rest().begin(), reader.rest().end());
    return result;
}

std::optional<vccv::Capabilities> Message::vccv() const {
    const std::optional<uint16_t> value = u16(AvpType::vccv);
    if (!value) {
        return std::nullopt;
    }
    return vccv::Capabilities{
        .cc = (*value >> 8 & wire_v_bit) != 0 ? vccv::CcSet{vccv::Cc::v_bit} : vccv::CcSet{},
        .cv = vccv::CvSet::from_bits(*value)};
}

Message& Message::add(AvpType type, wire::Bytes value) {
    value = value.first(std::min<size_t>(value.size(), max_avp_size - avp_header_size));
    avps.push_back({.mandatory = sent_as_mandatory(type),
                    .type = type,
                    .value = {value.begin(), value.end()}});
    return *this;
}

Message& Message::add16(AvpType type, uint16_t value) {
    std::array<uint8_t, 2> bytes{};
    wire::store16(bytes.data(), value);
    return add(type, bytes);
}

Message& Message::add32(AvpType type, uint32_t value) {
    std::array<uint8_t, 4> bytes{};
    wire::store32(bytes.data(), value);
    return add(type, bytes);
}

Message& Message::add64(AvpType type, uint64_t value) {
    wire::Writer writer;
    writer.u64(value);
    return add(type, writer.view());
}

Message& Message::add_text(AvpType type, std::string_view value) {
    return add(type, bytes_of(value));
}

Message& Message::add(const Result& result) {
    wire::Writer writer;
    writer.u16(result.code);
    writer.u16(result.error);
    writer.bytes(bytes_of(result.text));
    return add(AvpType::result_code, writer.view());
}

Message& Message::add(const vccv::Capabilities& capabilities) {
    const uint8_t cc = capabilities.cc.has(vccv::Cc::v_bit) ? wire_v_bit : 0;
    return add(AvpType::vccv, std::array{cc, capabilities.cv.bits});
}

tl::expected<Message, std::string> parse(wire::Bytes bytes) {
    wire::Reader reader(bytes);
    const uint16_t flags = reader.u16();
    const size_t length = reader.u16();
    Message message;
    message.header = {.connection = reader.u32(), .ns = reader.u16(), .nr = reader.u16()};
    if (!reader.ok()) {
        return tl::unexpected(fmt::format("{} bytes are too few for a header", bytes.size()));
    }
    if ((flags & 0x0f) != version) {
        return tl::unexpected(fmt::format("L2TP version {}, not 3", flags & 0x0f));
    }
    if ((flags & control_flags) != control_flags) {
        return tl::unexpected<std::string>("the T, L and S bits are not all set");
    }
    if (length < header_size || length > bytes.size()) {
        return tl::unexpected(fmt::format("length {} in {} bytes", length, bytes.size()));
    }
    for (wire::Reader body(reader.bytes(length - header_size)); body.remaining() > 0;) {
        auto avp = parse_avp(body);
        if (!avp) {
            return tl::unexpected(avp.error());
        }
        message.avps.push_back(std::move(*avp));
    }
    if (!message.avps.empty() &&
        (message.avps[0].type != AvpType::message_type || message.type() == MessageType::zlb)) {
        return tl::unexpected<std::string>("the first AVP is not a Message Type");
    }
    return message;
}

wire::Buffer encode(const Message& message) {
    wire::Writer writer;
    writer.u16(control_flags | version);
    const auto length = writer.begin_length();
    writer.u32(message.header.connection);
    writer.u16(message.header.ns);
    writer.u16(message.header.nr);
    for (const Avp& avp : message.avps) {
        writer.u16(static_cast<uint16_t>((avp.mandatory ? mandatory_bit : 0) |
                                         (avp.hidden ? hidden_bit : 0) |
                                         (avp_header_size + avp.value.size())));
        writer.u16(avp.vendor);
        writer.u16(static_cast<uint16_t>(avp.type));
        writer.bytes(avp.value);
    }
    writer.end_length(length, 4);
    return writer.take();
}

const Avp* unknown_mandatory(const Message& message) {
    const Avp* unknown = nullptr;
    for (const Avp& avp : message.avps) {
        if (!avp.mandatory) {
            continue;
        }
        if (avp.vendor != 0) {
            return &avp;
        }
        if (avp.hidden || avp.type == AvpType::extended_vendor || name(avp.type).empty()) {
            unknown = &avp;
        }
    }
    return unknown;
}

uint16_t to_circuit_status(uint32_t status) {
    const bool active = (status & (directed_faults | signalling::status::not_forwarding)) == 0;
    return static_cast<uint16_t>((status & (directed_faults | signalling::status::standby)) << 1 |
                                 (active ? circuit_active : 0));
}

uint32_t from_circuit_status(uint16_t circuit_status) {
    const uint32_t status = circuit_status >> 1 & (directed_faults | signalling::status::standby);
    const bool unexplained =
        (circuit_status & circuit_active) == 0 && (status & directed_faults) == 0;
    return unexplained ? status | signalling::status::not_forwarding : status;
}

}  // namespace pwoam::l2tp
