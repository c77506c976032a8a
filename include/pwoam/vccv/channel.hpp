// SPDX-License-Identifier: BSD-3-Clause
// Telling a PW's control channel from its customer data (RFC 5085 sections 5.1 and 6.1).
#pragma once

#include "pwoam/drop.hpp"
#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/flow.hpp"
#include "pwoam/wire/l2tp.hpp"
#include "pwoam/wire/mpls.hpp"

namespace pwoam::vccv {

inline constexpr size_t max_offset_size = 128;

// draft-ietf-pwe3-vccv-07 section 7.1 wraps each message in an AVP, whose types were never
// assigned.
struct DraftAvps {
    uint16_t vendor = 0;
    uint16_t bfd_type = 0;
    uint16_t icmp_type = 0;

    auto operator<=>(const DraftAvps&) const = default;
};

// What the control word of a short packet has in its length field.
enum class LengthField : uint8_t {
    whole,    // control word and payload (RFC 4385 section 3)
    payload,  // Frame Relay (RFC 4619 section 7.3)
    unused,   // cells (RFC 4717 section 8.1)
};

// How one PW carries VCCV and data.
struct Channel {
    bool control_word = true;  // in L2TPv3, a sublayer
    Capabilities accepted;     // what we advertised
    Cc cc = Cc::ach;           // what we send on; means nothing while `cv` is empty
    CvSet cv;                  // the checks in use
    bool bfd_accept_ttl_1 = false;
    bool flow_label = false;
    bool sequencing = false;
    bool tagged = false;  // frames cross the PW with a service tag (RFC 4448 section 4.4.1)
    uint8_t local_cookie_size = 0;
    uint8_t remote_cookie_size = 0;
    uint8_t offset_size = 64;  // a multiple of 4
    uint16_t mtu = 1500;       // of the customer's frames, without Ethernet header and tags
    std::optional<DraftAvps> draft_avps;
    wire::Flow oam_flow;            // the flow whose path OAM takes
    bool takes_flow_label = false;  // even if we send none
    bool status_messages = false;   // RFC 6478
    bool relays_payload = false;    // customer data goes to and from the slow path
    LengthField length_field = LengthField::whole;

    auto operator<=>(const Channel&) const = default;
};

// What the label stack showed around the PW label.
namespace mark {
inline constexpr uint8_t router_alert = static_cast<uint8_t>(Cc::router_alert);
inline constexpr uint8_t ttl_expired = static_cast<uint8_t>(Cc::ttl);
inline constexpr uint8_t gal = static_cast<uint8_t>(Cc::gal);
inline constexpr uint8_t flow_label = 0x80;
}  // namespace mark

struct Content {
    bool is_data = false;
    wire::ChannelType type{};
    wire::Bytes bytes;  // of data: from the control word or sublayer on
};

namespace detail {

// These take at least ach_size bytes.
inline Drop open_header(wire::Bytes bytes, Content& content) {
    content = {.type = static_cast<wire::ChannelType>(wire::load16(&bytes[2])),
               .bytes = bytes.subspan(wire::ach_size)};
    return (bytes[0] & 0x0f) == 0 ? Drop::none : Drop::ach_version;
}

inline Drop open_ach(wire::Bytes bytes, Content& content) {
    return bytes[0] >> 4 == 1 ? open_header(bytes, content) : Drop::control_word;
}

inline Drop open_ip(wire::Bytes bytes, Content& content) {
    content = {.type = wire::ip_channel_type(bytes[0] >> 4 == 6), .bytes = bytes};
    return Drop::none;
}

inline Drop open_offset(wire::Bytes bytes, size_t offset_size, Content& content) {
    if (bytes.size() < offset_size + wire::ach_size) {
        return Drop::truncated;
    }
    const wire::Bytes message = bytes.subspan(offset_size);
    return message[0] >> 4 == 1 ? open_header(message, content) : open_ip(message, content);
}

inline Drop open_avp(wire::Bytes bytes, const DraftAvps& types, Content& content) {
    const wire::Bytes avp = bytes.subspan(wire::l2tp::sublayer_size);
    if (avp.size() < wire::l2tp::avp_header_size) {
        return Drop::truncated;
    }
    const size_t size = wire::load16(avp.data()) & wire::l2tp::max_avp_size;
    if (size < wire::l2tp::avp_header_size + wire::ach_size || size > avp.size()) {
        return Drop::truncated;
    }
    const uint16_t type = wire::load16(&avp[4]);
    const wire::Bytes value = avp.first(size).subspan(wire::l2tp::avp_header_size);
    if (wire::load16(&avp[2]) != types.vendor ||
        (type != types.bfd_type && type != types.icmp_type)) {
        return Drop::unknown_channel_type;
    }
    content = {.type = wire::ChannelType::bfd, .bytes = value};
    return type == types.icmp_type ? open_ip(value, content) : Drop::none;
}

}  // namespace detail

// `payload` is what follows the label stack. Only the labels and the control word decide, never
// the customer's bytes; and a frame with a mark of any channel is never data.
inline Drop recognise(const Channel& channel, uint8_t marks, wire::Bytes payload,
                      Content& content) {
    if (payload.size() < wire::ach_size) {
        return Drop::truncated;
    }
    if ((marks & mark::flow_label) != 0 && !channel.flow_label && !channel.takes_flow_label) {
        return Drop::label_stack;
    }
    const CcSet accepted = channel.accepted.cc;
    // Without a control word the first nibble is the customer's (RFC 4385 section 7).
    const bool has_ach = channel.control_word && payload[0] >> 4 == 1;

    // RFC 6478 section 5.4.1: status needs no VCCV channel.
    if (channel.status_messages && (has_ach || (marks & mark::gal) != 0) &&
        wire::load16(&payload[2]) == static_cast<uint16_t>(wire::ChannelType::pw_status))
        [[unlikely]] {
        return detail::open_ach(payload, content);
    }
    // Senders often set the PW label's TTL to 1 as well, whatever the channel.
    if ((marks & (mark::gal | mark::router_alert)) != 0) {
        const bool gal = (marks & mark::gal) != 0;
        if (!accepted.has(gal ? Cc::gal : Cc::router_alert)) {
            return Drop::unadvertised_cc;
        }
        return gal || channel.control_word ? detail::open_ach(payload, content)
                                           : detail::open_ip(payload, content);
    }
    const bool expired = (marks & mark::ttl_expired) != 0;
    if (has_ach) {
        return accepted.has(Cc::ach) || (expired && accepted.has(Cc::ttl))
                   ? detail::open_header(payload, content)
                   : Drop::unadvertised_cc;
    }
    if (!expired) {
        content = {.is_data = true, .bytes = payload};
        return channel.control_word && payload[0] >> 4 != 0 ? Drop::control_word : Drop::none;
    }
    if (accepted.has(Cc::offset)) {
        return detail::open_offset(payload, channel.offset_size, content);
    }
    return accepted.has(Cc::ttl) && !channel.control_word ? detail::open_ip(payload, content)
                                                          : Drop::unadvertised_cc;
}

// `payload` is what follows the cookie.
inline Drop recognise_l2tp(const Channel& channel, wire::Bytes payload, Content& content) {
    if (payload.size() < wire::l2tp::sublayer_size) {
        return Drop::truncated;
    }
    if (!channel.control_word || (wire::load32(payload.data()) & wire::l2tp::v_bit) == 0) {
        content = {.is_data = true, .bytes = payload};
        return Drop::none;
    }
    if (!channel.accepted.cc.has(Cc::v_bit)) {
        return Drop::unadvertised_cc;
    }
    return channel.draft_avps ? detail::open_avp(payload, *channel.draft_avps, content)
                              : detail::open_header(payload, content);
}

}  // namespace pwoam::vccv
