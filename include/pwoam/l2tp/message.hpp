// SPDX-License-Identifier: BSD-3-Clause
// L2TPv3 control messages (RFC 3931 sections 3.2.1 and 5).
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::l2tp {

inline constexpr size_t header_size = 12;
// Over IP, a session ID of zero comes before the header.
inline constexpr size_t ip_prefix_size = 4;
inline constexpr uint16_t cisco_vendor = 9;

enum class MessageType : uint16_t {
    zlb = 0,  // not on the wire: an acknowledgement without AVPs
    sccrq = 1,
    sccrp = 2,
    scccn = 3,
    stop_ccn = 4,
    hello = 6,
    ocrq = 7,
    ocrp = 8,
    occn = 9,
    icrq = 10,
    icrp = 11,
    iccn = 12,
    cdn = 14,
    wen = 15,
    sli = 16,
    ack = 20,
};

enum class AvpType : uint16_t {
    message_type = 0,
    result_code = 1,
    tie_breaker = 5,
    firmware_revision = 6,
    host_name = 7,
    vendor_name = 8,
    receive_window = 10,
    serial_number = 15,
    physical_channel = 25,
    circuit_errors = 34,
    random_vector = 36,
    extended_vendor = 58,
    message_digest = 59,
    router_id = 60,
    connection_id = 61,
    pw_capabilities = 62,
    local_session = 63,
    remote_session = 64,
    cookie = 65,
    remote_end_id = 66,
    pw_type = 68,
    sublayer = 69,
    sequencing = 70,
    circuit_status = 71,
    preferred_language = 72,
    nonce = 73,
    tx_speed = 74,
    rx_speed = 75,
    frame_relay_header = 85,  // RFC 4591
    max_cells = 86,           // RFC 4454
    interface_mtu = 91,       // RFC 4667
    vccv = 96,
    sbfd_discriminator = 102,
};

// A vendor's AVP may hold any number in `type`.
struct Avp {
    bool mandatory = false;
    bool hidden = false;  // then `value` is still as on the wire
    uint16_t vendor = 0;
    AvpType type{};
    wire::Buffer value;

    // Nothing unless the value is readable and has just that size.
    std::optional<uint16_t> u16() const;
    std::optional<uint32_t> u32() const;
    std::optional<uint64_t> u64() const;
};

struct Header {
    uint32_t connection = 0;  // the ID that the receiver assigned
    uint16_t ns = 0;
    uint16_t nr = 0;
};

// The value of AVP 1.
struct Result {
    uint16_t code = 0;
    uint16_t error = 0;
    std::string text;  // as the peer sent it
};

struct Message {
    Header header;
    std::vector<Avp> avps;  // the Message Type AVP first

    Message() = default;
    explicit Message(MessageType type);

    MessageType type() const;
    // Acknowledgements take no sequence number.
    bool is_acknowledgement() const;

    // The first such AVP that is not hidden.
    const Avp* find(AvpType type, uint16_t vendor = 0) const;
    std::optional<uint16_t> u16(AvpType type) const;
    std::optional<uint32_t> u32(AvpType type) const;
    std::optional<uint64_t> u64(AvpType type) const;
    std::string text(AvpType type) const;  // empty if absent; not yet safe to print
    std::optional<Result> result() const;
    // AVP 96, with the CC bit 0x01 as Cc::v_bit.
    std::optional<vccv::Capabilities> vccv() const;

    // These set the M bit as the AVP's RFC advises.
    Message& add(AvpType type, wire::Bytes value);
    Message& add16(AvpType type, uint16_t value);
    Message& add32(AvpType type, uint32_t value);
    Message& add64(AvpType type, uint64_t value);
    Message& add_text(AvpType type, std::string_view value);
    Message& add(const Result& result);
    Message& add(const vccv::Capabilities& capabilities);
};

// `bytes` start at the header's flags. Whatever follows the stated length is ignored.
tl::expected<Message, std::string> parse(wire::Bytes bytes);
wire::Buffer encode(const Message& message);

// "SCCRQ", "Host Name". Empty for one that we do not know.
std::string_view name(MessageType type);
std::string_view name(AvpType type);
// "Host Name", "AVP 200", "Cisco vendor AVP 10".
std::string describe(const Avp& avp);
// Of a StopCCN or CDN, safe to print: "general error (2), unknown mandatory AVP (8): text".
std::string describe(const Result& result, MessageType type);
// An AVP that we must understand and do not (RFC 3931 section 5.2). A vendor's is preferred,
// because it tells which dialect the peer speaks.
const Avp* unknown_mandatory(const Message& message);

// Between AVP 71 (RFC 5641) and the bits of signalling::status.
uint16_t to_circuit_status(uint32_t status);
uint32_t from_circuit_status(uint16_t circuit_status);

}  // namespace pwoam::l2tp
