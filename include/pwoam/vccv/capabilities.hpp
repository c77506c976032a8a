// SPDX-License-Identifier: BSD-3-Clause
// Control channel (CC) and connectivity verification (CV) types, and the choice among them.
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pwoam::vccv {

// The first four have their bit values from RFC 5085 section 4 and RFC 7708. The last two have no
// MPLS code point.
enum class Cc : uint8_t {
    ach = 0x01,
    router_alert = 0x02,
    ttl = 0x04,
    gal = 0x08,
    offset = 0x10,
    v_bit = 0x20,
};

// Bit values from RFC 5085, RFC 5885 and RFC 7885.
enum class Cv : uint8_t {
    icmp_ping = 0x01,
    lsp_ping = 0x02,
    bfd_udp = 0x04,
    bfd_udp_status = 0x08,
    bfd_raw = 0x10,
    bfd_raw_status = 0x20,
    sbfd_udp = 0x40,
    sbfd_raw = 0x80,
};

inline constexpr std::array all_cc{Cc::ach, Cc::router_alert, Cc::ttl,
                                   Cc::gal, Cc::offset,       Cc::v_bit};
inline constexpr std::array all_cv{Cv::icmp_ping,      Cv::lsp_ping, Cv::bfd_udp,
                                   Cv::bfd_udp_status, Cv::bfd_raw,  Cv::bfd_raw_status,
                                   Cv::sbfd_udp,       Cv::sbfd_raw};

template <typename Type>
struct TypeSet {
    uint8_t bits = 0;

    constexpr TypeSet() = default;
    constexpr TypeSet(std::initializer_list<Type> types) {
        for (const Type type : types) {
            add(type);
        }
    }
    static constexpr TypeSet from_bits(unsigned value) {
        TypeSet set;
        set.bits = static_cast<uint8_t>(value);
        return set;
    }

    constexpr void add(Type type) { bits |= static_cast<uint8_t>(type); }
    constexpr bool has(Type type) const { return (bits & static_cast<uint8_t>(type)) != 0; }
    constexpr bool has_any(TypeSet other) const { return (bits & other.bits) != 0; }
    constexpr bool empty() const { return bits == 0; }
    constexpr TypeSet operator&(TypeSet other) const { return from_bits(bits & other.bits); }
    constexpr TypeSet operator|(TypeSet other) const { return from_bits(bits | other.bits); }
    constexpr TypeSet operator-(TypeSet other) const { return from_bits(bits & ~other.bits); }
    auto operator<=>(const TypeSet&) const = default;
};
using CcSet = TypeSet<Cc>;
using CvSet = TypeSet<Cv>;

inline constexpr CvSet raw_bfd_types{Cv::bfd_raw, Cv::bfd_raw_status};
inline constexpr CvSet udp_bfd_types{Cv::bfd_udp, Cv::bfd_udp_status};
inline constexpr CvSet bfd_types = raw_bfd_types | udp_bfd_types;
inline constexpr CvSet status_types{Cv::bfd_udp_status, Cv::bfd_raw_status};
inline constexpr CvSet sbfd_types{Cv::sbfd_udp, Cv::sbfd_raw};
// These have no IP header, so only a channel type can announce them.
inline constexpr CvSet raw_types = raw_bfd_types | CvSet{Cv::sbfd_raw};

// The names used in the configuration and in JSON.
std::string_view name(Cc type);
std::string_view name(Cv type);
std::vector<std::string_view> names(CcSet types);
std::vector<std::string_view> names(CvSet types);

struct Capabilities {
    CcSet cc;
    CvSet cv;
    auto operator<=>(const Capabilities&) const = default;
};

// The packet-switched network under the PW.
enum class Psn : uint8_t { mpls, mpls_ip, mpls_gre, mpls_udp, l2tp_ip, l2tp_udp };
inline constexpr std::array all_psn{Psn::mpls,     Psn::mpls_ip, Psn::mpls_gre,
                                    Psn::mpls_udp, Psn::l2tp_ip, Psn::l2tp_udp};
std::string_view name(Psn psn);

constexpr bool is_l2tp(Psn psn) {
    return psn >= Psn::l2tp_ip;
}

// What the pseudowire's encapsulation offers to VCCV.
struct Carrier {
    bool control_word = true;  // in L2TPv3, a sublayer
    Psn psn = Psn::mpls;
    bool draft_avps = false;
};

// Why the type cannot be used, in words that follow its name; nothing if it can.
std::optional<std::string_view> why_unusable(Cc channel, const Carrier& carrier);
std::optional<std::string_view> why_unusable(Cv check, Cc channel, const Carrier& carrier);

// Why one PW cannot accept all of these together; nothing if it can.
std::optional<std::string_view> why_incompatible(CcSet channels);

// What to signal, of all that we could do. Status travels in the signalling, so the BFD types that
// carry it are left out (RFC 5885 section 3.3).
Capabilities advertise(const Capabilities& able, const Carrier& carrier);

struct Selection {
    std::optional<Cc> cc;
    CvSet cv;            // at most one BFD type and one S-BFD type
    std::string reason;  // set when nothing could be selected
};

// Both ends reach the same result. A static PW passes its own capabilities twice.
Selection select(const Capabilities& local, const Capabilities& remote, const Carrier& carrier);

}  // namespace pwoam::vccv
