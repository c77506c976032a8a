// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/terms.hpp"

#include <fmt/format.h>

#include "pwoam/signalling/pw_types.hpp"

namespace pwoam::l2tp {
namespace {

using signalling::Offer;
using signalling::Sublayer;

constexpr uint16_t sequence_all = 2;
// draft-ietf-pwe3-vccv-07 section 7.2.1.
constexpr uint8_t draft_icmp = 0x01;
constexpr uint8_t draft_bfd = 0x02;
constexpr std::array draft_checks{std::pair{draft_icmp, vccv::Cv::icmp_ping},
                                  std::pair{draft_bfd, vccv::Cv::bfd_raw}};

Avp draft_avp(const signalling::DraftCapability& form, vccv::CvSet checks) {
    Avp avp{.vendor = form.vendor, .type = static_cast<AvpType>(form.type), .value = {0, 0}};
    for (const auto& [bit, check] : draft_checks) {
        avp.value[1] |= checks.has(check) ? bit : 0;
    }
    return avp;
}

// Removes the AVP, which nothing else knows.
std::optional<vccv::Capabilities> take_draft_avp(Message& message,
                                                 const signalling::DraftCapability& form) {
    const Avp* avp = message.find(static_cast<AvpType>(form.type), form.vendor);
    if (avp == nullptr || avp == message.avps.data() || !avp->u16()) {
        return std::nullopt;
    }
    vccv::Capabilities capabilities{.cc = {vccv::Cc::v_bit}};
    for (const auto& [bit, check] : draft_checks) {
        if ((avp->value[1] & bit) != 0) {
            capabilities.cv.add(check);
        }
    }
    message.avps.erase(message.avps.begin() + (avp - message.avps.data()));
    return capabilities;
}

Refusal refusal(uint16_t code, uint16_t error, const std::string& cause) {
    return {{code, error, cause}, cause};
}

template <typename Value>
Refusal mismatch(Result result, std::string_view what, const Value& local, const Value& remote) {
    result.text = fmt::format("{} mismatch: you offer {}, we need {}", what, remote, local);
    return {std::move(result),
            fmt::format("{} mismatch: local {}, remote {}", what, local, remote)};
}

std::string in_words(Sublayer sublayer) {
    return sublayer <= Sublayer::atm ? std::string(name(sublayer))
                                     : fmt::format("type {}", static_cast<unsigned>(sublayer));
}

std::optional<Refusal> compare(const Offer& offer, const Terms& terms, bool is_final) {
    if (terms.type.value_or(offer.type) != offer.type) {
        return mismatch({result::cdn::pw_type}, "PW type", offer.type, *terms.type);
    }
    if (signalling::has_mtu(offer.type) && terms.mtu.value_or(offer.mtu) != offer.mtu) {
        return mismatch({result::cdn::mtu}, "MTU", offer.mtu, *terms.mtu);
    }
    const bool has_v_bit = terms.vccv && !terms.vccv->cc.empty();
    if (!is_final && !terms.sublayer && !has_v_bit) {
        return std::nullopt;  // the ICCN may still name a sublayer
    }
    const Sublayer sublayer = terms.sublayer.value_or(Sublayer::none);
    if (sublayer != offer.sublayer) {
        return mismatch({result::general_error, result::error::value}, "sublayer",
                        in_words(offer.sublayer), in_words(sublayer));
    }
    if (sublayer == Sublayer::none && has_v_bit) {  // RFC 5085 section 6.3.1
        return refusal(result::general_error, result::error::value,
                       "VCCV was offered without a sublayer");
    }
    if (sublayer == Sublayer::none && terms.sequencing) {
        return refusal(result::cdn::sequencing, 0, "sequencing was asked for without a sublayer");
    }
    return std::nullopt;
}

bool has_valid_size(const Avp& avp) {
    const size_t size = avp.value.size();
    switch (avp.type) {
        case AvpType::receive_window:
        case AvpType::pw_type:
        case AvpType::sublayer:
        case AvpType::sequencing:
        case AvpType::circuit_status:
            return size == 2;
        case AvpType::connection_id:
        case AvpType::local_session:
        case AvpType::remote_session:
            return size == 4;
        case AvpType::tie_breaker:
            return size == 8;
        case AvpType::cookie:
            return size == 0 || size == 4 || size == 8;
        default:
            return true;
    }
}

}  // namespace

std::optional<Refusal> check_avps(const Message& message, std::initializer_list<AvpType> required) {
    const std::string_view kind = name(message.type());
    if (const Avp* avp = unknown_mandatory(message)) {
        Refusal unknown =
            refusal(result::general_error, result::error::unknown_avp,
                    fmt::format("{} has the mandatory {}, which is {}", kind, describe(*avp),
                                avp->hidden ? "hidden and unreadable" : "unknown"));
        if (avp->vendor == cisco_vendor) {
            unknown.cause += "; set the peer to use the IETF's AVPs, not Cisco's vendor AVPs";
        }
        return unknown;
    }
    for (const Avp& avp : message.avps) {
        if (avp.vendor == 0 && !avp.hidden && !has_valid_size(avp)) {
            return refusal(
                result::general_error, result::error::length,
                fmt::format("{} has a {} AVP of {} bytes", kind, name(avp.type), avp.value.size()));
        }
    }
    for (const AvpType type : required) {
        if (message.find(type) == nullptr) {
            return refusal(result::general_error, result::error::value,
                           fmt::format("{} lacks the {} AVP", kind, name(type)));
        }
    }
    return std::nullopt;
}

vccv::Capabilities advertised(const Offer& offer) {
    return vccv::advertise(offer.vccv, {.control_word = offer.sublayer != Sublayer::none,
                                        .psn = vccv::Psn::l2tp_ip,
                                        .draft_avps = offer.draft_capability.has_value()});
}

void add_offer(Message& message, const Offer& offer, const signalling::Cookie& cookie) {
    if (cookie.size != 0) {
        message.add(AvpType::cookie, std::span(cookie.bytes).first(cookie.size));
    }
    message.add16(AvpType::sublayer, static_cast<uint16_t>(offer.sublayer));
    if (offer.sequencing) {
        message.add16(AvpType::sequencing, sequence_all);
    }
    if (signalling::has_mtu(offer.type)) {
        message.add16(AvpType::interface_mtu, offer.mtu);
    } else if (offer.max_cells != 0) {
        message.add16(AvpType::max_cells, offer.max_cells);
    }
    const vccv::Capabilities capabilities = advertised(offer);
    if (offer.draft_capability) {
        message.avps.push_back(draft_avp(*offer.draft_capability, capabilities.cv));
    } else if (!capabilities.cc.empty()) {
        message.add(capabilities);
    }
    if (offer.sbfd_discriminator != 0) {
        message.add32(AvpType::sbfd_discriminator, offer.sbfd_discriminator);
    }
}

std::optional<Refusal> read_terms(Message message, const Offer& offer, Terms& terms) {
    const auto capabilities =
        offer.draft_capability ? take_draft_avp(message, *offer.draft_capability) : message.vccv();
    const bool is_request = message.type() == MessageType::icrq;
    if (auto refused =
            is_request ? check_avps(message, {AvpType::pw_type}) : check_avps(message, {})) {
        return refused;
    }
    if (message.type() != MessageType::iccn) {
        terms = {.type = message.u16(AvpType::pw_type),
                 .mtu = message.u16(AvpType::interface_mtu),
                 .status = terms.status,
                 .vccv = capabilities};
        if (const Avp* cookie = message.find(AvpType::cookie)) {
            terms.cookie.size = static_cast<uint8_t>(cookie->value.size());
            std::ranges::copy(cookie->value, terms.cookie.bytes.begin());
        }
        const Avp* targets = message.find(AvpType::sbfd_discriminator);
        if (targets != nullptr && targets->value.size() >= 4) {
            terms.sbfd_target = wire::load32(targets->value.data());
        }
    }
    if (const auto sublayer = message.u16(AvpType::sublayer)) {
        terms.sublayer = static_cast<Sublayer>(*sublayer);
    }
    if (const auto sequencing = message.u16(AvpType::sequencing)) {
        terms.sequencing = *sequencing != 0;
    }
    if (const auto status = message.u16(AvpType::circuit_status)) {
        terms.status = from_circuit_status(*status);
    }
    if (const auto size = message.u16(AvpType::frame_relay_header);
        size && *size != signalling::frame_relay_header_size) {
        return mismatch({result::cdn::frame_relay_header}, "Frame Relay header length",
                        signalling::frame_relay_header_size, *size);
    }
    return compare(offer, terms, !is_request);
}

}  // namespace pwoam::l2tp
