// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "pwoam/l2tp/message.hpp"
#include "pwoam/text.hpp"

namespace pwoam::l2tp {
namespace {

template <typename Key>
using Name = std::pair<Key, std::string_view>;

constexpr Name<MessageType> message_names[] = {
    {MessageType::zlb, "ZLB"},          {MessageType::sccrq, "SCCRQ"},
    {MessageType::sccrp, "SCCRP"},      {MessageType::scccn, "SCCCN"},
    {MessageType::stop_ccn, "StopCCN"}, {MessageType::hello, "Hello"},
    {MessageType::ocrq, "OCRQ"},        {MessageType::ocrp, "OCRP"},
    {MessageType::occn, "OCCN"},        {MessageType::icrq, "ICRQ"},
    {MessageType::icrp, "ICRP"},        {MessageType::iccn, "ICCN"},
    {MessageType::cdn, "CDN"},          {MessageType::wen, "WEN"},
    {MessageType::sli, "SLI"},          {MessageType::ack, "ACK"},
};

constexpr Name<AvpType> avp_names[] = {
    {AvpType::message_type, "Message Type"},
    {AvpType::result_code, "Result Code"},
    {AvpType::tie_breaker, "Tie Breaker"},
    {AvpType::firmware_revision, "Firmware Revision"},
    {AvpType::host_name, "Host Name"},
    {AvpType::vendor_name, "Vendor Name"},
    {AvpType::receive_window, "Receive Window Size"},
    {AvpType::serial_number, "Serial Number"},
    {AvpType::physical_channel, "Physical Channel ID"},
    {AvpType::circuit_errors, "Circuit Errors"},
    {AvpType::random_vector, "Random Vector"},
    {AvpType::extended_vendor, "Extended Vendor ID"},
    {AvpType::message_digest, "Message Digest"},
    {AvpType::router_id, "Router ID"},
    {AvpType::connection_id, "Assigned Control Connection ID"},
    {AvpType::pw_capabilities, "Pseudowire Capabilities List"},
    {AvpType::local_session, "Local Session ID"},
    {AvpType::remote_session, "Remote Session ID"},
    {AvpType::cookie, "Assigned Cookie"},
    {AvpType::remote_end_id, "Remote End ID"},
    {AvpType::pw_type, "Pseudowire Type"},
    {AvpType::sublayer, "L2-Specific Sublayer"},
    {AvpType::sequencing, "Data Sequencing"},
    {AvpType::circuit_status, "Circuit Status"},
    {AvpType::preferred_language, "Preferred Language"},
    {AvpType::nonce, "Nonce"},
    {AvpType::tx_speed, "Tx Connect Speed"},
    {AvpType::rx_speed, "Rx Connect Speed"},
    {AvpType::frame_relay_header, "Frame Relay Header Length"},
    {AvpType::max_cells, "ATM Maximum Concatenated Cells"},
    {AvpType::interface_mtu, "Interface MTU"},
    {AvpType::vccv, "VCCV Capability"},
    {AvpType::sbfd_discriminator, "S-BFD Target Discriminator"},
};

// RFC 3931 section 5.4.2 and RFC 4667 section 7.
constexpr Name<uint16_t> stop_results[] = {
    {1, "request to clear"},       {2, "general error"},         {3, "connection already exists"},
    {4, "not authorised"},         {5, "version not supported"}, {6, "shutting down"},
    {7, "state error or timeout"},
};

constexpr Name<uint16_t> disconnect_results[] = {
    {1, "carrier lost"},
    {2, "general error"},
    {3, "administrative"},
    {4, "no facilities for now"},
    {5, "no facilities"},
    {13, "lost the tie"},
    {14, "PW type not supported"},
    {15, "sequencing without a sublayer"},
    {16, "state error or timeout"},
    {17, "Frame Relay PVC deleted"},
    {18, "Frame Relay PVC inactive for long"},
    {19, "Frame Relay header length mismatch"},
    {23, "MTU mismatch"},
    {24, "no such forwarder"},
    {25, "forwarder not authorised"},
};

constexpr Name<uint16_t> errors[] = {
    {1, "no control connection"}, {2, "wrong length"},          {3, "value out of range"},
    {4, "no resources"},          {5, "invalid session ID"},    {6, "vendor-specific error"},
    {7, "try another"},           {8, "unknown mandatory AVP"}, {9, "try another, directed"},
};

template <typename Key, size_t size>
std::string_view look_up(const Name<Key> (&names)[size], Key key, std::string_view otherwise = {}) {
    const auto* found = std::ranges::find(names, key, &Name<Key>::first);
    return found == std::end(names) ? otherwise : found->second;
}

}  // namespace

std::string_view name(MessageType type) {
    return look_up(message_names, type);
}

std::string_view name(AvpType type) {
    return look_up(avp_names, type);
}

std::string describe(const Avp& avp) {
    const auto number = static_cast<uint16_t>(avp.type);
    if (avp.vendor == cisco_vendor) {
        return fmt::format("Cisco vendor AVP {}", number);
    }
    if (avp.vendor != 0) {
        return fmt::format("AVP {} of vendor {}", number, avp.vendor);
    }
    return name(avp.type).empty() ? fmt::format("AVP {}", number) : std::string(name(avp.type));
}

std::string describe(const Result& result, MessageType type) {
    std::string text = fmt::format("{} ({})",
                                   type == MessageType::stop_ccn
                                       ? look_up(stop_results, result.code, "result")
                                       : look_up(disconnect_results, result.code, "result"),
                                   result.code);
    if (result.error != 0) {
        text += fmt::format(", {} ({})", look_up(errors, result.error, "error"), result.error);
    }
    return result.text.empty() ? text : text + ": " + printable(result.text);
}

}  // namespace pwoam::l2tp
