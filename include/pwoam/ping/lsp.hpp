// SPDX-License-Identifier: BSD-3-Clause
// The LSP ping message (RFC 8029 section 3).
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

#include "pwoam/wire/reader.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ping::lsp {

inline constexpr uint16_t current_version = 1;
inline constexpr uint16_t validate_fec_flag = 0x0001;
inline constexpr size_t tlv_header_size = 4;

enum class MessageType : uint8_t { request = 1, reply = 2 };
enum class ReplyMode : uint8_t { none = 1, udp = 2, udp_router_alert = 3, channel = 4 };

constexpr bool is_routed(ReplyMode mode) {
    return mode == ReplyMode::udp || mode == ReplyMode::udp_router_alert;
}

// Those that we send. A peer may send any value.
enum class ReturnCode : uint8_t {
    none = 0,
    malformed = 1,
    tlv_not_understood = 2,
    egress = 3,
    no_mapping = 4,
    other_label = 10,
};
std::string_view describe(ReturnCode code);

namespace tlv {
inline constexpr uint16_t target_fec_stack = 1;
inline constexpr uint16_t downstream_mapping = 2;
inline constexpr uint16_t pad = 3;
inline constexpr uint16_t vendor = 5;
inline constexpr uint16_t errored_tlvs = 9;
inline constexpr uint16_t reply_tos = 10;
inline constexpr uint16_t source_identifier = 13;
inline constexpr uint16_t destination_identifier = 14;
inline constexpr uint16_t detailed_mapping = 20;
// A TLV or sub-TLV from here up may be skipped by one who does not know it.
inline constexpr uint16_t first_optional = 0x8000;
}  // namespace tlv

// The first byte of a Pad TLV.
enum class PadAction : uint8_t { drop = 1, copy = 2 };

struct Header {
    uint16_t version = current_version;
    uint16_t flags = 0;
    MessageType type = MessageType::request;
    ReplyMode reply_mode = ReplyMode::channel;
    ReturnCode return_code = ReturnCode::none;
    uint8_t return_subcode = 0;
    uint32_t handle = 0;
    uint32_t sequence = 0;
    uint64_t sent = 0;  // both as ntp_timestamp() gives them
    uint64_t received = 0;
};

// Also a sub-TLV.
struct Tlv {
    uint16_t type = 0;
    wire::Bytes value;
};

struct Message {
    Header header;
    wire::Bytes tlvs;
};

// Nothing if the header is cut short.
std::optional<Message> parse(wire::Bytes bytes);
// Nothing if one runs past the end. The last may lack its padding.
std::optional<std::vector<Tlv>> parse_tlvs(wire::Bytes bytes);

void write(wire::Writer& writer, const Header& header);

// A TLV whose value `write_value()` writes, with its padding.
template <typename WriteValue>
void write_tlv(wire::Writer& writer, uint16_t type, WriteValue write_value) {
    writer.u16(type);
    const wire::Writer::Length length = writer.begin_length();
    write_value();
    writer.end_length(length);
    writer.align(4);
}
void write(wire::Writer& writer, const Tlv& tlv);
// A Pad TLV that ends the message. It is not aligned, so that a message can have any size.
void write_final_pad(wire::Writer& writer, wire::Bytes value);

uint64_t ntp_timestamp(std::chrono::nanoseconds since_unix_epoch);

}  // namespace pwoam::ping::lsp
