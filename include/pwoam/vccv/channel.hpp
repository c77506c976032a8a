// SPDX-License-Identifier: BSD-3-Clause
// Telling a PW's control channel from its customer data (RFC 5085 section 5.1).
#pragma once

#include "pwoam/drop.hpp"
#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/bytes.hpp"
#include "pwoam/wire/mpls.hpp"

namespace pwoam::vccv {

// How one PW carries VCCV.
struct Channel {
    bool control_word = true;
    Capabilities accepted;  // what we advertised
    Cc cc = Cc::ach;        // what we send on; means nothing while `cv` is empty
    CvSet cv;               // the checks in use
    bool bfd_accept_ttl_1 = false;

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
    wire::Bytes bytes;
};

// `payload` is what follows the label stack.
inline Drop recognise(const Channel& channel, uint8_t marks, wire::Bytes payload,
                      Content& content) {
    if (payload.size() < wire::ach_size) {
        return Drop::truncated;
    }
    if ((marks & mark::flow_label) != 0) {
        return Drop::label_stack;
    }
    // Without a control word the first nibble is the customer's (RFC 4385 section 7).
    const unsigned nibble = payload[0] >> 4;
    if (!channel.control_word || nibble != 1) {
        if (marks != 0) {
            return Drop::unadvertised_cc;
        }
        content = {.is_data = true, .bytes = payload};
        return channel.control_word && nibble != 0 ? Drop::control_word : Drop::none;
    }
    // Senders of type 1 often set the PW label's TTL to 1 as well.
    if ((marks & ~mark::ttl_expired) != 0 || !channel.accepted.cc.has(Cc::ach)) {
        return Drop::unadvertised_cc;
    }
    if (payload[0] != wire::ach_first_byte) {
        return Drop::ach_version;
    }
    content = {.type = static_cast<wire::ChannelType>(wire::load16(&payload[2])),
               .bytes = payload.subspan(wire::ach_size)};
    return Drop::none;
}

}  // namespace pwoam::vccv
