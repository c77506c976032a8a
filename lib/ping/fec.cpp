// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/fec.hpp"

namespace pwoam::ping {
namespace {

constexpr uint16_t old_fec128 = 9;
constexpr uint16_t fec128_ipv4 = 10;
constexpr uint16_t fec129_ipv4 = 11;
constexpr uint16_t static_pw = 23;
constexpr uint16_t fec128_ipv6 = 24;
constexpr uint16_t fec129_ipv6 = 25;

// Some senders leave LDP's C bit in the field.
uint16_t read_pw_type(wire::Reader& reader) {
    return reader.u16() & 0x7fff;
}

AttachmentId read_attachment_id(wire::Reader& reader) {
    const uint8_t type = reader.u8();
    const wire::Bytes value = reader.bytes(reader.u8());
    return {type, {value.begin(), value.end()}};
}

StaticFec::End read_end(wire::Reader& reader) {
    return {reader.u32(), reader.address(false), reader.u32()};
}

// A braced list is evaluated in order.
Fec read_fec(wire::Reader& reader, uint16_t type) {
    const bool is_v6 = type == fec128_ipv6 || type == fec129_ipv6;
    if (type == static_pw) {
        return StaticFec{reader.u64(), read_end(reader), read_end(reader)};
    }
    if (type == fec129_ipv4 || type == fec129_ipv6) {
        return Fec129{reader.address(is_v6),      reader.address(is_v6),
                      read_pw_type(reader),       read_attachment_id(reader),
                      read_attachment_id(reader), read_attachment_id(reader)};
    }
    return Fec128{type == old_fec128 ? std::nullopt : std::optional(reader.address(is_v6)),
                  reader.address(is_v6), reader.u32(), read_pw_type(reader)};
}

void write_sub_tlv(wire::Writer& writer, const Fec128& fec) {
    const uint16_t type = fec.remote.is_v6 ? fec128_ipv6 : fec128_ipv4;
    lsp::write_tlv(writer, fec.sender ? type : old_fec128, [&] {
        if (fec.sender) {
            writer.bytes(fec.sender->bytes());
        }
        writer.bytes(fec.remote.bytes());
        writer.u32(fec.pw_id);
        writer.u16(fec.pw_type);
    });
}

void write_sub_tlv(wire::Writer& writer, const Fec129& fec) {
    lsp::write_tlv(writer, fec.remote.is_v6 ? fec129_ipv6 : fec129_ipv4, [&] {
        writer.bytes(fec.sender.bytes());
        writer.bytes(fec.remote.bytes());
        writer.u16(fec.pw_type);
        for (const AttachmentId* id : {&fec.agi, &fec.source_aii, &fec.target_aii}) {
            writer.u8(id->type);
            writer.u8(static_cast<uint8_t>(id->value.size()));
            writer.bytes(id->value);
        }
    });
}

void write_sub_tlv(wire::Writer& writer, const StaticFec& fec) {
    lsp::write_tlv(writer, static_pw, [&] {
        writer.u64(fec.service);
        for (const StaticFec::End& end : {fec.source, fec.destination}) {
            writer.u32(end.global_id);
            writer.bytes(end.node_id.bytes().first(4));
            writer.u32(end.ac_id);
        }
    });
}

}  // namespace

bool is_pw_fec(uint16_t sub_tlv_type) {
    return (sub_tlv_type >= old_fec128 && sub_tlv_type <= fec129_ipv4) ||
           (sub_tlv_type >= static_pw && sub_tlv_type <= fec129_ipv6);
}

std::optional<Fec> parse_fec(const lsp::Tlv& sub_tlv) {
    if (!is_pw_fec(sub_tlv.type)) {
        return std::nullopt;
    }
    wire::Reader reader(sub_tlv.value);
    Fec fec = read_fec(reader, sub_tlv.type);
    // The RFC's figures show the padding as a field, so a length may include it.
    const size_t excess = reader.remaining();
    if (!reader.ok() || (excess > 0 && (excess >= 4 || sub_tlv.value.size() % 4 != 0))) {
        return std::nullopt;
    }
    return fec;
}

void write_fec_stack(wire::Writer& writer, const Fec& fec) {
    lsp::write_tlv(writer, lsp::tlv::target_fec_stack, [&] {
        std::visit([&](const auto& form) { write_sub_tlv(writer, form); }, fec);
    });
}

}  // namespace pwoam::ping
