// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/lsp.hpp"

namespace pwoam::ping::lsp {

std::string_view describe(ReturnCode code) {
    // RFC 8029 section 3.1.
    static constexpr auto meanings = std::to_array<std::string_view>({
        "no return code",
        "the peer found the request malformed",
        "the peer did not understand a TLV",
        "the peer is the egress for the FEC",
        "the peer has no mapping for the FEC",
        "downstream mapping mismatch",
        "upstream interface index unknown",
        "reserved",
        "label switched",
        "label switched, but no MPLS forwarding",
        "the peer maps the FEC to another label",
        "the peer has no entry for the label",
        "protocol not associated with the interface",
        "premature termination",
        "see the downstream mapping",
        "label switched, with a change of FEC",
    });
    const auto index = static_cast<size_t>(code);
    return index < meanings.size() ? meanings[index] : "unknown return code";
}

std::optional<Message> parse(wire::Bytes bytes) {
    wire::Reader reader(bytes);
    const Header header{.version = reader.u16(),
                        .flags = reader.u16(),
                        .type = MessageType{reader.u8()},
                        .reply_mode = ReplyMode{reader.u8()},
                        .return_code = ReturnCode{reader.u8()},
                        .return_subcode = reader.u8(),
                        .handle = reader.u32(),
                        .sequence = reader.u32(),
                        .sent = reader.u64(),
                        .received = reader.u64()};
    return reader.ok() ? std::optional(Message{header, reader.rest()}) : std::nullopt;
}

std::optional<std::vector<Tlv>> parse_tlvs(wire::Bytes bytes) {
    std::vector<Tlv> tlvs;
    wire::Reader reader(bytes);
    while (reader.remaining() > 0) {
        const uint16_t type = reader.u16();
        const size_t length = reader.u16();
        tlvs.push_back({type, reader.bytes(length)});
        reader.skip(std::min((4 - length % 4) % 4, reader.remaining()));
    }
    return reader.ok() ? std::optional(std::move(tlvs)) : std::nullopt;
}

void write(wire::Writer& writer, const Header& header) {
    writer.u16(header.version);
    writer.u16(header.flags);
    writer.u8(static_cast<uint8_t>(header.type));
    writer.u8(static_cast<uint8_t>(header.reply_mode));
    writer.u8(static_cast<uint8_t>(header.return_code));
    writer.u8(header.return_subcode);
    writer.u32(header.handle);
    writer.u32(header.sequence);
    writer.u64(header.sent);
    writer.u64(header.received);
}

void write(wire::Writer& writer, const Tlv& tlv) {
    write_tlv(writer, tlv.type, [&] { writer.bytes(tlv.value); });
}

void write_final_pad(wire::Writer& writer, wire::Bytes value) {
    writer.u16(tlv::pad);
    writer.u16(static_cast<uint16_t>(value.size()));
    writer.bytes(value);
}

uint64_t ntp_timestamp(std::chrono::nanoseconds since_unix_epoch) {
    constexpr uint64_t seconds_from_1900_to_1970 = 2'208'988'800;
    constexpr uint64_t second = std::nano::den;
    const auto nanoseconds = static_cast<uint64_t>(since_unix_epoch.count());
    return (nanoseconds / second + seconds_from_1900_to_1970) << 32 |
           ((nanoseconds % second) << 32) / second;
}

}  // namespace pwoam::ping::lsp
