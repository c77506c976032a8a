// SPDX-License-Identifier: BSD-3-Clause
// Every combination of tunnel, channel and check, and which of them the RFCs allow.
#pragma once

#include <algorithm>

#include "lab.hpp"

namespace pwoam::test {

using vccv::Cc;
using vccv::Cv;
using vccv::Psn;

// A receives with the first, B with four octets of the second.
inline constexpr wire::l2tp::Cookie cookie_of_a{0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6, 0xa7, 0xa8};
inline constexpr wire::l2tp::Cookie cookie_of_b{0xb1, 0xb2, 0xb3, 0xb4};

struct Kind {
    Psn psn = Psn::mpls;
    bool v6 = false;
    Cc cc = Cc::ach;
    bool control_word = true;
    bool flow_label = false;
    Cv cv = Cv::bfd_raw;

    bool l2tp() const { return psn == Psn::l2tp_ip || psn == Psn::l2tp_udp; }
    bool seamless() const { return cv == Cv::sbfd_raw || cv == Cv::sbfd_udp; }
    bool raw() const { return cv == Cv::bfd_raw || cv == Cv::bfd_raw_status || cv == Cv::sbfd_raw; }

    // Words that the refusal must hold; empty if the combination is legal.
    std::string_view objection() const {
        if (l2tp() != (cc == Cc::v_bit)) {  // RFC 5085 section 4
            return l2tp() ? "only in MPLS" : "only in L2TPv3";
        }
        if (!control_word && (cc == Cc::ach || cc == Cc::v_bit)) {  // sections 5.1.1 and 6.1
            return l2tp() ? "needs a sublayer" : "needs the control word";
        }
        if (control_word && cc == Cc::gal) {  // RFC 7708 section 6
            return "forbidden with the control word";
        }
        if (raw() && !control_word && (cc == Cc::router_alert || cc == Cc::ttl)) {
            return "needs an ACH";  // RFC 5885 section 3.3
        }
        return l2tp() && cv == Cv::lsp_ping ? "only in MPLS" : "";  // RFC 5085 section 4
    }

    std::string text() const {
        return std::string(name(psn)) + (v6 ? " IPv6 " : " IPv4 ") + std::string(name(cc)) +
               (control_word ? " control-word " : " ") + (flow_label ? "flow-label " : "") +
               std::string(name(cv));
    }

    // With pings beside the check. OAM follows UDP from 192.0.2.8 port 1 to 192.0.2.9 port 2.
    engine::Profile profile(Side side) const {
        engine::Profile result = pw_profile(side, cv, v6);
        result.path.psn = psn;
        vccv::Channel& channel = result.channel;
        channel.control_word = control_word;
        channel.cc = cc;
        channel.cv = {cv, Cv::icmp_ping, l2tp() ? cv : Cv::lsp_ping};
        channel.accepted = {{cc}, channel.cv};
        channel.flow_label = flow_label;
        channel.oam_flow = {wire::IpAddress::from(address(8, false)),
                            wire::IpAddress::from(address(9, false)), 17, 1, 2};
        if (l2tp()) {
            channel.local_cookie_size = side == Side::a ? 8 : 4;
            channel.remote_cookie_size = side == Side::a ? 4 : 8;
        }
        return result;
    }
};

// L2TPv3 has no labels, so no flow label.
inline std::vector<Kind> every_kind(std::span<const Cv> checks) {
    std::vector<Kind> kinds;
    for (const Psn psn : vccv::all_psn) {
        for (const Cc cc : vccv::all_cc) {
            for (unsigned bits = 0; bits < (is_l2tp(psn) ? 4U : 8U); ++bits) {
                for (const Cv cv : checks) {
                    kinds.push_back({psn, (bits & 1) != 0, cc, (bits & 2) != 0, bits >= 4, cv});
                }
            }
        }
    }
    return kinds;
}

inline std::vector<Kind> legal_kinds(std::initializer_list<Cv> checks) {
    std::vector<Kind> kinds = every_kind(checks);
    std::erase_if(kinds, [](const Kind& kind) { return !kind.objection().empty(); });
    return kinds;
}

// A reflects discriminator 7, and B 8.
inline engine::PwSettings pw_settings(Side side) {
    return side == Side::a ? engine::PwSettings{cookie_of_a, cookie_of_b, {7}}
                           : engine::PwSettings{cookie_of_b, cookie_of_a, {8}};
}

// One PW in slot 1 at each end, and with S-BFD its initiator in slot 2.
struct PwLab : Lab {
    using Adjust = std::function<void(engine::Profile&)>;
    static constexpr engine::Slot initiator = 2;

    explicit PwLab(const Kind& kind, const Adjust& adjust = {}) : Lab(Time(1h), {.slots = 8}) {
        for (const Side side : {Side::a, Side::b}) {
            Pe& end = side == Side::a ? a : b;
            engine::Profile profile = kind.profile(side);
            if (adjust) {
                adjust(profile);
            }
            end.apply(engine::SetProfile{0, profile});
            engine::AddSession pw = session(side, 1);
            pw.pw = pw_settings(side);
            end.apply(pw);
            if (kind.seamless()) {
                end.apply(engine::AddInitiator{
                    {initiator, 1}, 1, pw.discriminator + 1, side == Side::a ? 8U : 7U, pw.timers});
            }
        }
    }
};

inline bfd::Key key(uint8_t id, bfd::AuthType type, std::string_view secret) {
    bfd::Key result{id, type, static_cast<uint8_t>(secret.size())};
    std::ranges::copy(secret, result.secret.begin());
    return result;
}

// From A to B. The engine does not look at ICMP's checksum.
inline Octets icmp_echo(bool v6, bool reply = false) {
    const int type = v6 ? (reply ? 129 : 128) : (reply ? 0 : 8);
    return ip_packet(1, 2, v6, v6 ? 58 : 1, be16(type << 8) + Octets(7, 0x55));
}

}  // namespace pwoam::test
