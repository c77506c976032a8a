// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/vccv/capabilities.hpp"

#include <fmt/format.h>

#include <bit>

namespace pwoam::vccv {
namespace {

template <typename Type, size_t Count>
std::vector<std::string_view> names_among(TypeSet<Type> types, const std::array<Type, Count>& all) {
    std::vector<std::string_view> result;
    for (const Type type : all) {
        if (types.has(type)) {
            result.push_back(name(type));
        }
    }
    return result;
}

template <typename Type>
std::string nothing_common(std::string_view kind, TypeSet<Type> local, TypeSet<Type> remote) {
    const auto list = [](TypeSet<Type> types) {
        return types.empty() ? "none" : fmt::format("{}", fmt::join(names(types), " "));
    };
    return fmt::format("no usable {} type in common: local {}, remote {}", kind, list(local),
                       list(remote));
}

CvSet first_of(CvSet usable, std::initializer_list<Cv> precedence) {
    for (const Cv type : precedence) {
        if (usable.has(type)) {
            return {type};
        }
    }
    return {};
}

}  // namespace

std::string_view name(Cc type) {
    constexpr std::array by_bit{"ach", "router-alert", "ttl", "gal", "offset", "v-bit"};
    return by_bit[std::countr_zero(static_cast<uint8_t>(type))];
}

std::string_view name(Cv type) {
    constexpr std::array by_bit{"icmp-ping", "lsp-ping",       "bfd-udp",  "bfd-udp-status",
                                "bfd-raw",   "bfd-raw-status", "sbfd-udp", "sbfd-raw"};
    return by_bit[std::countr_zero(static_cast<uint8_t>(type))];
}

std::string_view name(Psn psn) {
    constexpr std::array by_value{"mpls", "mpls-ip", "mpls-gre", "mpls-udp", "l2tp-ip", "l2tp-udp"};
    return by_value[static_cast<size_t>(psn)];
}

std::vector<std::string_view> names(CcSet types) {
    return names_among(types, all_cc);
}

std::vector<std::string_view> names(CvSet types) {
    return names_among(types, all_cv);
}

std::optional<std::string_view> why_unusable(Cc channel, const Carrier& carrier) {
    if (is_l2tp(carrier.psn)) {
        if (channel != Cc::v_bit) {
            return "exists only in MPLS; L2TPv3 has the v-bit (RFC 5085 section 6.1)";
        }
        if (!carrier.control_word) {
            return "needs a sublayer to carry it (RFC 5085 section 6.1)";
        }
    } else if (channel == Cc::v_bit) {
        return "exists only in L2TPv3 (RFC 5085 section 6.1)";
    }
    if (channel == Cc::ach && !carrier.control_word) {
        return "needs the control word (RFC 5085 section 5.1.1)";
    }
    if (channel == Cc::gal && carrier.control_word) {
        return "is forbidden with the control word (RFC 7708 section 6)";
    }
    return std::nullopt;
}

std::optional<std::string_view> why_unusable(Cv check, Cc channel, const Carrier& carrier) {
    if (check == Cv::lsp_ping && is_l2tp(carrier.psn)) {
        return "exists only in MPLS (RFC 5085 section 4)";
    }
    if (carrier.draft_avps && check != Cv::icmp_ping && check != Cv::bfd_raw) {
        return "has no AVP in the draft's form, which carries icmp-ping and bfd-raw";
    }
    const bool brings_own_ach = channel == Cc::gal || channel == Cc::offset;
    if (raw_types.has(check) && !carrier.control_word && !brings_own_ach) {
        return "needs an ACH, which this channel has only with the control word (RFC 5885 "
               "section 3.3)";
    }
    return std::nullopt;
}

std::optional<std::string_view> why_incompatible(CcSet channels) {
    if (channels.has(Cc::ttl) && channels.has(Cc::offset)) {
        return "ttl and offset cannot share a PW: a TTL of 1 announces both";
    }
    return std::nullopt;
}

Capabilities advertise(const Capabilities& able, const Carrier& carrier) {
    Capabilities advertised;
    for (const Cc channel : all_cc) {
        if (!able.cc.has(channel) || channel == Cc::offset || why_unusable(channel, carrier)) {
            continue;
        }
        advertised.cc.add(channel);
        for (const Cv check : all_cv) {
            if ((able.cv - status_types).has(check) && !why_unusable(check, channel, carrier)) {
                advertised.cv.add(check);
            }
        }
    }
    return advertised.cv.empty() ? Capabilities{} : advertised;
}

Selection select(const Capabilities& local, const Capabilities& remote, const Carrier& carrier) {
    Selection selection;
    // RFC 5085 section 7 and RFC 7708 section 6. No RFC ranks the offset channel.
    for (const Cc channel : {Cc::ach, Cc::gal, Cc::router_alert, Cc::ttl, Cc::offset, Cc::v_bit}) {
        if ((local.cc & remote.cc).has(channel) && !why_unusable(channel, carrier)) {
            selection.cc = channel;
            break;
        }
    }
    if (!selection.cc) {
        return {.reason = nothing_common("CC", local.cc, remote.cc)};
    }

    CvSet usable;
    for (const Cv check : all_cv) {
        if ((local.cv & remote.cv).has(check) && !why_unusable(check, *selection.cc, carrier)) {
            usable.add(check);
        }
    }
    // RFC 5885 section 4 and RFC 7885 section 3.
    selection.cv =
        (usable - bfd_types - sbfd_types) |
        first_of(usable, {Cv::bfd_raw_status, Cv::bfd_raw, Cv::bfd_udp_status, Cv::bfd_udp}) |
        first_of(usable, {Cv::sbfd_udp, Cv::sbfd_raw});
    if (selection.cv.empty()) {
        return {.reason = nothing_common("CV", local.cv, remote.cv)};
    }
    return selection;
}

}  // namespace pwoam::vccv
