// SPDX-License-Identifier: BSD-3-Clause
// What each end of a session says of itself, and whether the two agree.
#pragma once

#include "pwoam/l2tp/message.hpp"
#include "pwoam/signalling/binding.hpp"

namespace pwoam::l2tp {

// Result and error codes (RFC 3931 section 5.4.2, RFC 4667 section 7).
namespace result {
inline constexpr uint16_t general_error = 2;

namespace stop {
inline constexpr uint16_t clear = 1;
inline constexpr uint16_t not_authorised = 4;
inline constexpr uint16_t shutting_down = 6;
inline constexpr uint16_t state_error = 7;
}  // namespace stop

namespace cdn {
inline constexpr uint16_t carrier_lost = 1;
inline constexpr uint16_t administrative = 3;
inline constexpr uint16_t no_facilities = 5;
inline constexpr uint16_t lost_tie = 13;
inline constexpr uint16_t pw_type = 14;
inline constexpr uint16_t sequencing = 15;
inline constexpr uint16_t state_error = 16;
inline constexpr uint16_t frame_relay_header = 19;
inline constexpr uint16_t mtu = 23;
inline constexpr uint16_t no_such_pw = 24;
}  // namespace cdn

namespace error {
inline constexpr uint16_t length = 2;
inline constexpr uint16_t value = 3;
inline constexpr uint16_t unknown_avp = 8;
}  // namespace error
}  // namespace result

struct Refusal {
    Result result;      // for the peer
    std::string cause;  // for our operator
};

// Refuses a message with an unknown mandatory AVP, or without one of those `required`.
std::optional<Refusal> check_avps(const Message& message, std::initializer_list<AvpType> required);

// The peer's end, gathered from its ICRQ and ICCN, or its ICRP, and then its SLIs.
struct Terms {
    std::optional<uint16_t> type;
    std::optional<uint16_t> mtu;
    std::optional<signalling::Sublayer> sublayer;
    bool sequencing = false;
    signalling::Cookie cookie;
    std::optional<uint32_t> status;
    std::optional<vccv::Capabilities> vccv;
    uint32_t sbfd_target = 0;
};

vccv::Capabilities advertised(const signalling::Offer& offer);
// Adds what an ICRQ and an ICRP have in common.
void add_offer(Message& message, const signalling::Offer& offer, const signalling::Cookie& cookie);
// Takes an ICRQ, ICRP or ICCN into `terms`, and tells why there can be no session, if so.
std::optional<Refusal> read_terms(Message message, const signalling::Offer& offer, Terms& terms);

}  // namespace pwoam::l2tp
