// SPDX-License-Identifier: BSD-3-Clause
// What goes into a signalling protocol for one PW, and what comes out. Static configuration, LDP
// and L2TPv3 all yield a Binding, and nothing after it knows which of them did.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/l2tp.hpp"

namespace pwoam::signalling {

// RFC 4446 section 3.5. L2TPv3's circuit status is translated to and from these.
namespace status {
inline constexpr uint32_t not_forwarding = 0x01;
inline constexpr uint32_t ac_receive_fault = 0x02;
inline constexpr uint32_t ac_transmit_fault = 0x04;
inline constexpr uint32_t psn_receive_fault = 0x08;
inline constexpr uint32_t psn_transmit_fault = 0x10;
inline constexpr uint32_t standby = 0x20;

// RFC 6310 section 6.1.1.
inline constexpr uint32_t forward = not_forwarding | ac_receive_fault | psn_transmit_fault;
inline constexpr uint32_t reverse = ac_transmit_fault | psn_receive_fault;
}  // namespace status

// An attachment identifier of FEC 129 (RFC 8077 section 6.2.2).
struct Identifier {
    uint8_t type = 0;
    std::vector<uint8_t> value;

    auto operator<=>(const Identifier&) const = default;
};

struct Attachments {
    Identifier agi;
    Identifier local_aii;
    Identifier remote_aii;

    auto operator<=>(const Attachments&) const = default;
};

// The status bits in words: "not forwarding, AC receive fault".
std::string describe_status(uint32_t bits);

// The values of AVP 69.
enum class Sublayer : uint16_t { none, standard, atm };
std::string_view name(Sublayer sublayer);  // "standard" is written "default"

// draft-ietf-pwe3-vccv-07 section 7.2.1 has a capability AVP whose type was never assigned.
struct DraftCapability {
    uint16_t vendor = 0;
    uint16_t type = 0;

    bool operator==(const DraftCapability&) const = default;
};

// Our end of a PW. A change to any of it means signalling the PW anew.
struct Offer {
    uint32_t id = 0;
    uint16_t type = 0;
    uint16_t mtu = 1500;
    // All that we could do; vccv::advertise() cuts it to what a carrier allows.
    vccv::Capabilities vccv;
    bool sequencing = false;

    // LDP
    std::optional<Attachments> fec129;
    uint32_t group_id = 0;
    bool prefers_control_word = true;
    bool flow_label = false;
    bool status_tlv = true;
    uint16_t requested_vlan = 0;  // zero for none
    uint16_t max_cells = 0;       // zero for none
    std::string description;

    // L2TPv3
    Sublayer sublayer = Sublayer::standard;
    uint8_t cookie_size = 0;
    uint32_t sbfd_discriminator = 0;  // zero for none
    std::optional<DraftCapability> draft_capability;

    bool operator==(const Offer&) const = default;
};

struct Cookie {
    uint8_t size = 0;
    wire::l2tp::Cookie bytes{};

    bool operator==(const Cookie&) const = default;
};

// What the peer said of its end, for the operator.
struct RemoteEnd {
    std::optional<uint16_t> mtu;
    std::optional<uint32_t> status;  // nothing if the peer does not signal it
    std::optional<uint32_t> group_id;
    bool control_word = false;
    std::string description;

    bool operator==(const RemoteEnd&) const = default;
};

// What kind of obstacle a PW has.
enum class Loss : uint8_t {
    other,
    session,    // no LDP session or L2TPv3 control connection
    withdrawn,  // the peer withdrew its label, or sent CDN, and gave no sign of a mismatch
};

// While there is an obstacle, the rest holds as much as is known.
struct Binding {
    // Why the PW cannot carry traffic, with both ends' values: "MTU mismatch: local 1500, remote
    // 9000". Empty once it is signalled.
    std::string obstacle;
    Loss loss = Loss::other;
    uint32_t local_demux = 0;  // a label or a session ID; zero until known
    uint32_t remote_demux = 0;
    bool control_word = false;  // in L2TPv3, a sublayer
    bool sequencing = false;
    bool sends_flow_label = false;
    bool receives_flow_label = false;
    vccv::Capabilities advertised;
    std::optional<vccv::Capabilities> received;
    Cookie local_cookie;
    Cookie remote_cookie;
    uint16_t peer_udp_port = wire::l2tp::udp_port;
    uint32_t sbfd_target = 0;  // zero unless the peer told us
    std::optional<RemoteEnd> remote;

    bool operator==(const Binding&) const = default;
};

}  // namespace pwoam::signalling
