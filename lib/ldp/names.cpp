// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "pwoam/ldp/codec.hpp"

namespace pwoam::ldp {
namespace {

struct Name {
    uint32_t value;
    std::string_view words;
    bool fatal = false;
};

constexpr Name message_names[] = {
    {0x0001, "Notification"},     {0x0100, "Hello"},         {0x0200, "Initialization"},
    {0x0201, "KeepAlive"},        {0x0202, "Capability"},    {0x0300, "Address"},
    {0x0301, "Address Withdraw"}, {0x0400, "Label Mapping"}, {0x0401, "Label Request"},
    {0x0402, "Label Withdraw"},   {0x0403, "Label Release"}, {0x0404, "Label Abort Request"},
};

// RFC 5036 section 3.9, RFC 8077 section 8.2.
constexpr Name code_names[] = {
    {0x00, "success"},
    {0x01, "bad LDP identifier", true},
    {0x02, "bad protocol version", true},
    {0x03, "bad PDU length", true},
    {0x04, "unknown message type"},
    {0x05, "bad message length", true},
    {0x06, "unknown TLV"},
    {0x07, "bad TLV length", true},
    {0x08, "malformed TLV value", true},
    {0x09, "hold timer expired", true},
    {0x0A, "shutdown", true},
    {0x0B, "loop detected"},
    {0x0C, "unknown FEC"},
    {0x0D, "no route"},
    {0x0E, "no label resources"},
    {0x0F, "label resources available"},
    {0x10, "session rejected: no Hello", true},
    {0x11, "session rejected: advertisement mode", true},
    {0x12, "session rejected: maximum PDU length", true},
    {0x13, "session rejected: label range", true},
    {0x14, "keepalive timer expired", true},
    {0x15, "label request aborted"},
    {0x16, "missing message parameters"},
    {0x17, "unsupported address family"},
    {0x18, "session rejected: bad keepalive time", true},
    {0x19, "internal error", true},
    {0x24, "illegal C-bit"},
    {0x25, "wrong C-bit"},
    {0x26, "incompatible bit rate"},
    {0x27, "CEP-TDM misconfiguration"},
    {0x28, "PW status"},
    {0x29, "unknown target attachment identifier"},
    {0x2A, "generic misconfiguration"},
    {0x2B, "label withdrawal as PW status is not supported"},
    {0x2E, "unsupported capability"},
    {0x2F, "end of LIB"},
    {0x32, "transport connection mismatch", true},
    {0x33, "dual-stack noncompliance", true},
    {0x35, "VCCV type error"},
    {0x20000001, "illegal C-bit"},
    {0x20000002, "wrong C-bit"},
};

// RFC 4446 section 3.2.
constexpr Name pw_type_names[] = {
    {0x01, "Frame Relay DLCI (Martini)"},
    {0x02, "ATM AAL5 SDU"},
    {0x03, "ATM transparent cell"},
    {0x04, "Ethernet tagged"},
    {0x05, "Ethernet"},
    {0x06, "HDLC"},
    {0x07, "PPP"},
    {0x09, "ATM N-to-1 VCC"},
    {0x0A, "ATM N-to-1 VPC"},
    {0x0B, "IP"},
    {0x0C, "ATM 1-to-1 VCC"},
    {0x0D, "ATM 1-to-1 VPC"},
    {0x0E, "ATM AAL5 PDU"},
    {0x0F, "Frame Relay port"},
    {0x19, "Frame Relay DLCI"},
};

constexpr Name tlv_names[] = {
    {0x0100, "FEC"},
    {0x0101, "Address List"},
    {0x0103, "Hop Count"},
    {0x0104, "Path Vector"},
    {0x0200, "Generic Label"},
    {0x0201, "ATM Label"},
    {0x0202, "Frame Relay Label"},
    {0x0300, "Status"},
    {0x0301, "Extended Status"},
    {0x0302, "Returned PDU"},
    {0x0303, "Returned Message"},
    {0x0400, "Hello Parameters"},
    {0x0401, "IPv4 Transport Address"},
    {0x0402, "Configuration Sequence Number"},
    {0x0403, "IPv6 Transport Address"},
    {0x0404, "MAC List"},
    {0x0500, "Session Parameters"},
    {0x0503, "Fault Tolerant Session"},
    {0x0506, "Dynamic Capability"},
    {0x050B, "Typed Wildcard Capability"},
    {0x0600, "Label Request Message ID"},
    {0x0603, "Unrecognized Notification Capability"},
    {0x0701, "Dual-Stack Capability"},
    {0x096A, "PW Status"},
    {0x096B, "PW Interface Parameters"},
    {0x096C, "PW Group ID"},
};

const Name* find(std::span<const Name> names, uint32_t value) {
    const auto found = std::ranges::find(names, value, &Name::value);
    return found == names.end() ? nullptr : &*found;
}

std::string words_for(std::span<const Name> names, uint32_t value) {
    const Name* found = find(names, value);
    return found != nullptr ? std::string(found->words) : fmt::format("{:#06x}", value);
}

}  // namespace

std::string name(MessageType type) {
    return words_for(message_names, static_cast<uint32_t>(type));
}

std::string name(Code code) {
    return words_for(code_names, static_cast<uint32_t>(code));
}

std::string pw_type_name(uint16_t type) {
    return words_for(pw_type_names, type);
}

std::string tlv_name(uint16_t type) {
    return words_for(tlv_names, type);
}

bool is_known(MessageType type) {
    return find(message_names, static_cast<uint32_t>(type)) != nullptr;
}

bool is_fatal(Code code) {
    const Name* found = find(code_names, static_cast<uint32_t>(code));
    return found != nullptr && found->fatal;
}

std::string to_string(const LdpId& id) {
    return fmt::format("{}:{}", wire::to_string(id.lsr), id.label_space);
}

}  // namespace pwoam::ldp
