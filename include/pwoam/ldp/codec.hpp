// SPDX-License-Identifier: BSD-3-Clause
// LDP's PDUs and messages as values (RFC 5036, RFC 8077).
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "pwoam/signalling/binding.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ldp {

inline constexpr uint16_t port = 646;
inline constexpr uint16_t protocol_version = 1;
inline constexpr size_t default_max_pdu = 4096;

enum class MessageType : uint16_t {
    notification = 0x0001,
    hello = 0x0100,
    initialization = 0x0200,
    keepalive = 0x0201,
    capability = 0x0202,
    address = 0x0300,
    address_withdraw = 0x0301,
    label_mapping = 0x0400,
    label_request = 0x0401,
    label_withdraw = 0x0402,
    label_release = 0x0403,
    label_abort = 0x0404,
};

// Status codes, without the E and F bits.
enum class Code : uint32_t {
    success = 0x00,
    bad_ldp_id = 0x01,
    bad_version = 0x02,
    bad_pdu_length = 0x03,
    unknown_message = 0x04,
    bad_message_length = 0x05,
    unknown_tlv = 0x06,
    bad_tlv_length = 0x07,
    malformed_tlv = 0x08,
    hold_expired = 0x09,
    shutdown = 0x0A,
    unknown_fec = 0x0C,
    no_route = 0x0D,
    no_label_resources = 0x0E,
    no_hello = 0x10,
    bad_advertisement_mode = 0x11,
    bad_max_pdu = 0x12,
    bad_label_range = 0x13,
    keepalive_expired = 0x14,
    missing_parameters = 0x16,
    unsupported_family = 0x17,
    bad_keepalive = 0x18,
    internal_error = 0x19,
    illegal_c_bit = 0x24,
    wrong_c_bit = 0x25,
    pw_status = 0x28,
    unknown_tai = 0x29,
    misconfiguration = 0x2A,
    withdraw_unsupported = 0x2B,
    end_of_lib = 0x2F,
    transport_mismatch = 0x32,
    vccv_type_error = 0x35,
    old_illegal_c_bit = 0x20000001,  // RFC 4906 section 6.2.3
    old_wrong_c_bit = 0x20000002,
};

// In words, or in hex if unknown: "Label Mapping", "wrong C-bit", "Ethernet", "PW Status".
std::string name(MessageType type);
std::string name(Code code);
std::string pw_type_name(uint16_t type);
std::string tlv_name(uint16_t type);
bool is_known(MessageType type);
bool is_fatal(Code code);

struct LdpId {
    wire::IpAddress lsr;
    uint16_t label_space = 0;

    bool operator==(const LdpId&) const = default;
};
std::string to_string(const LdpId& id);  // "10.0.0.1:0"

struct FlowLabel {
    bool transmit = false;
    bool receive = false;

    bool operator==(const FlowLabel&) const = default;
};

struct InterfaceParameters {
    std::optional<uint16_t> mtu;
    std::optional<uint16_t> max_cells;
    std::optional<std::string> description;  // as sent, so not safe to print
    std::optional<uint16_t> requested_vlan;
    std::optional<vccv::Capabilities> vccv;  // the bits as sent
    std::optional<FlowLabel> flow_label;
    std::optional<uint16_t> frame_relay_header;  // its length

    bool operator==(const InterfaceParameters&) const = default;
};

// FEC 128 or 129. The latter's group and parameters travel in TLVs of their own, and are here too.
struct PwFec {
    bool generalized = false;  // FEC 129
    bool control_word = false;
    uint16_t type = 0;
    std::optional<uint32_t> group_id;
    std::optional<uint32_t> id;                          // FEC 128
    std::optional<signalling::Attachments> attachments;  // FEC 129; "local" is the sender's
    InterfaceParameters parameters;

    bool is_group_wildcard() const { return !id && !attachments; }
    bool operator==(const PwFec&) const = default;
};

struct Prefix {
    wire::IpAddress address;
    uint8_t length = 0;
};

struct Status {
    Code code = Code::success;
    bool fatal = false;
    uint32_t message_id = 0;  // of the message that this is about, or zero
    MessageType message_type{};
};

struct HelloParameters {
    uint16_t hold = 0;  // seconds; 0 for the default, 0xFFFF for ever
    bool targeted = false;
    bool requests_targeted = false;
};

struct SessionParameters {
    uint16_t version = protocol_version;
    uint16_t keepalive = 0;  // seconds
    bool on_demand = false;
    uint16_t max_pdu = 0;  // up to 255 means the default
    LdpId receiver;
};

// What is wrong with received bytes: the code to notify the sender of, and the cause in words.
struct Fault {
    Code code = Code::success;
    std::string cause;
};

struct Message {
    MessageType type{};
    uint32_t id = 0;

    // The FEC TLV. If `fec_bytes` is not empty it is sent in place of `pw`.
    std::optional<PwFec> pw;
    std::vector<Prefix> prefixes;  // received only
    bool all_fecs = false;         // received only: the wildcard element
    wire::Buffer fec_bytes;        // the TLV's value, if it holds no PW

    std::optional<uint32_t> label;
    std::optional<Status> status;
    std::optional<uint32_t> pw_status;
    std::optional<uint32_t> request_id;
    std::optional<HelloParameters> hello;
    std::optional<wire::IpAddress> transport_v4;
    std::optional<wire::IpAddress> transport_v6;
    std::optional<uint32_t> configuration_number;
    std::optional<SessionParameters> session;
    std::vector<wire::IpAddress> addresses;  // of one family

    // Received only.
    std::vector<uint16_t> skipped_tlvs;  // their types, without the U and F bits
    std::optional<Fault> fault;          // if set, the rest is what could be read
};

struct Pdu {
    LdpId sender;
    std::vector<Message> messages;  // none follows one whose length is wrong
};

// Reads the PDU at the front of `bytes`, such as a UDP payload.
tl::expected<Pdu, Fault> parse_pdu(wire::Bytes bytes);

// Cuts a TCP stream into PDUs, however it was split.
class PduStream {
public:
    // `max_pdu` limits the length field.
    explicit PduStream(size_t max_pdu = 0xFFFF) : max_pdu_(max_pdu) {}

    void append(wire::Bytes bytes);
    // Nothing until a whole PDU is there. A fault loses the framing, and discards what is held.
    tl::expected<std::optional<Pdu>, Fault> next();
    size_t pending() const { return buffer_.size() - start_; }

private:
    size_t max_pdu_;
    wire::Buffer buffer_;
    size_t start_ = 0;
};

// Packs messages into as few PDUs as will hold them.
class PduWriter {
public:
    explicit PduWriter(LdpId sender) : sender_(sender) {}

    void limit(size_t max_pdu) { max_pdu_ = max_pdu; }
    void add(const Message& message);
    size_t size() const { return output_.size(); }
    wire::Buffer take();

private:
    LdpId sender_;
    size_t max_pdu_ = default_max_pdu;
    wire::Writer output_;
    std::optional<wire::Writer::Length> open_pdu_;
};

}  // namespace pwoam::ldp
