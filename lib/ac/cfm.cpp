// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/cfm.hpp"

#include <fmt/format.h>

#include "pwoam/text.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::ac::cfm {
namespace {

using namespace std::chrono_literals;

constexpr uint8_t rdi_flag = 0x80;
constexpr uint8_t period_mask = 0x07;
constexpr uint16_t mep_mask = 0x1fff;
constexpr uint8_t ccm_fields_size = 70;
constexpr uint8_t loopback_fields_size = 4;
constexpr size_t loss_counters_size = 16;
constexpr uint16_t highest_priority = 7;

enum Tlv : uint8_t { end_tlv = 0, port_status_tlv = 2, interface_status_tlv = 4 };
enum NameFormat : uint8_t { no_domain = 1, association_string = 2, domain_string = 4 };

// The End TLV may be missing (802.1Q 20.51.4.3).
bool parse_tlvs(wire::Reader& reader, Pdu& pdu) {
    for (uint8_t type = end_tlv; reader.remaining() != 0 && (type = reader.u8()) != end_tlv;) {
        const wire::Bytes value = reader.bytes(reader.u16());
        if (type == port_status_tlv || type == interface_status_tlv) {
            if (value.empty()) {
                return false;
            }
            (type == port_status_tlv ? pdu.port_status : pdu.interface_status) = value[0];
        }
    }
    return reader.ok();
}

void write_status(wire::Writer& writer, Tlv type, std::optional<uint8_t> value) {
    if (value) {
        writer.u8(type);
        writer.u16(1);
        writer.u8(*value);
    }
}

void write_name(wire::Writer& writer, NameFormat format, std::string_view name) {
    writer.u8(format);
    writer.u8(static_cast<uint8_t>(name.size()));
    writer.bytes({reinterpret_cast<const uint8_t*>(name.data()), name.size()});
}

std::string read_name(wire::Reader& reader, uint8_t format, NameFormat as_text) {
    const wire::Bytes name = reader.bytes(reader.u8());
    return format == as_text ? printable(std::string(name.begin(), name.end()))
                             : fmt::format("(format {}) {:02x}", format, fmt::join(name, ""));
}

}  // namespace

Duration period_of(uint8_t code) {
    static constexpr std::array<Duration, 8> periods{
        0s, Duration(10ms) / 3, 10ms, 100ms, 1s, 10s, 1min, 10min};
    return periods[code & period_mask];
}

Maid make_maid(std::string_view domain, std::string_view association) {
    wire::Writer writer;
    if (domain.empty()) {
        writer.u8(no_domain);
    } else {
        write_name(writer, domain_string, domain);
    }
    write_name(writer, association_string, association);
    Maid maid{};
    std::copy_n(writer.view().begin(), std::min(writer.size(), maid.size()), maid.begin());
    return maid;
}

std::string to_string(const Maid& maid) {
    wire::Reader reader(maid);
    const uint8_t domain_format = reader.u8();
    const std::string domain =
        domain_format == no_domain ? "" : read_name(reader, domain_format, domain_string) + '/';
    const uint8_t association_format = reader.u8();
    return domain + read_name(reader, association_format, association_string);
}

std::optional<Pdu> parse(wire::Bytes bytes) {
    wire::Reader reader(bytes);
    // A later version is read as ours (802.1Q 20.51.2).
    Pdu pdu{.level = static_cast<uint8_t>(reader.u8() >> 5), .opcode = Opcode{reader.u8()}};
    const uint8_t flags = reader.u8();
    wire::Reader fields(reader.bytes(reader.u8()));
    if (pdu.opcode == Opcode::ccm || pdu.opcode == Opcode::ais) {
        pdu.period = flags & period_mask;
        if (pdu.period == 0) {
            return std::nullopt;
        }
    }
    if (pdu.opcode == Opcode::ccm) {
        pdu.rdi = (flags & rdi_flag) != 0;
        pdu.sequence = fields.u32();
        pdu.mep = fields.u16() & mep_mask;
        std::ranges::copy(fields.bytes(pdu.maid.size()), pdu.maid.begin());
        fields.skip(loss_counters_size);
    } else if (pdu.opcode == Opcode::loopback) {
        fields.skip(loopback_fields_size);
    }
    return fields.ok() && parse_tlvs(reader, pdu) ? std::optional(pdu) : std::nullopt;
}

wire::MacAddress group_address(uint8_t level) {
    return {{0x01, 0x80, 0xc2, 0x00, 0x00, static_cast<uint8_t>(0x30 | level)}};
}

wire::Buffer build(const Station& from, const Pdu& pdu) {
    wire::Writer writer;
    writer.bytes(group_address(pdu.level).octets);
    writer.bytes(from.mac.octets);
    if (from.vlan != 0) {
        writer.u16(wire::ethertype::customer_vlan);
        writer.u16(highest_priority << 13 | from.vlan);
    }
    writer.u16(wire::ethertype::cfm);
    writer.u8(pdu.level << 5);
    writer.u8(static_cast<uint8_t>(pdu.opcode));
    writer.u8((pdu.rdi ? rdi_flag : 0) | pdu.period);
    writer.u8(pdu.opcode == Opcode::ccm ? ccm_fields_size : 0);
    if (pdu.opcode == Opcode::ccm) {
        writer.u32(pdu.sequence);
        writer.u16(pdu.mep);
        writer.bytes(pdu.maid);
        writer.zeros(loss_counters_size);
    }
    write_status(writer, port_status_tlv, pdu.port_status);
    write_status(writer, interface_status_tlv, pdu.interface_status);
    writer.u8(end_tlv);
    return writer.take();
}

}  // namespace pwoam::ac::cfm
