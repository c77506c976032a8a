// SPDX-License-Identifier: BSD-3-Clause
// A validated configuration: defaults filled in, references resolved to indices.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pwoam/ac/settings.hpp"
#include "pwoam/bfd/authentication.hpp"
#include "pwoam/bfd/seamless.hpp"
#include "pwoam/defect/damper.hpp"
#include "pwoam/signalling/binding.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::config {

enum class LogLevel { debug, info, warning, error };

struct Node {
    wire::IpAddress router_id;
    std::vector<unsigned> workers;  // one CPU per worker; empty for one worker on any CPU
    std::optional<unsigned> control_cpu;
    bool busy_poll = false;
    std::vector<uint32_t> local_tunnel_labels;
    LogLevel log_level = LogLevel::info;
    bool syslog = false;
    // Pings a second that the workers pass to the slow path.
    uint32_t ping_rate_per_pw = 1000;
    uint32_t ping_rate = 20'000;
    uint32_t global_id = 0;                  // RFC 6370, for the static PW's FEC
    uint32_t min_label = limits::min_label;  // of those that LDP allots
    uint32_t max_label = limits::max_label;
    std::string hostname;
    std::optional<uint32_t> read_group;  // the gid that may look through the control socket
};

struct Device {
    enum class Kind { linux_interface, pci, memif_server, memif_client, loopback, vdev };

    Kind kind = Kind::loopback;
    // The interface name, full lower-case PCI address, socket path or DPDK device string.
    std::string target;

    bool operator==(const Device&) const = default;
};

// The form that the `device` key takes.
std::string to_string(const Device& device);

struct Prefix {
    wire::IpAddress address;
    uint8_t length = 0;

    auto operator<=>(const Prefix&) const = default;
};

struct Port {
    std::string name;
    Device device;
    std::optional<wire::MacAddress> mac;
    std::optional<unsigned> queues;  // at most this many queue pairs; otherwise one per worker
    std::optional<uint16_t> mtu;     // otherwise the device's
    std::string tap;                 // empty for a port that needs none
    std::vector<Prefix> addresses;   // of the TAP
};

struct Endpoint {
    wire::IpAddress address;
    uint16_t port = 0;

    auto operator<=>(const Endpoint&) const = default;
};

// "127.0.0.1:5000", or "[::1]:5000".
std::string to_string(const Endpoint& endpoint);

// An ATM or Frame Relay line, carried one cell or frame to a UDP datagram.
struct Link {
    std::string name;
    ac::Kind kind = ac::Kind::atm;
    Endpoint local;
    Endpoint remote;
    std::string interface;  // whose carrier stands for the line's; empty for none
    ac::LmiSettings lmi;

    bool operator==(const Link&) const = default;
};

struct KeyChain {
    std::string name;
    bfd::KeyChain keys;
};

struct PeerBfd {
    bfd::Timers timers;
    bool multihop = false;
    uint8_t min_ttl = 255;  // 1 by default with multihop
    std::optional<size_t> keychain;
};

struct PeerLdp {
    std::string password;  // empty for no TCP MD5
    std::chrono::seconds hello_hold{45};
    std::chrono::seconds keepalive{180};
    bool group_status = false;  // whether the peer takes one notification for a whole group

    bool operator==(const PeerLdp&) const = default;
};

enum class Digest : uint8_t { md5, sha1 };
std::string_view name(Digest digest);

struct PeerL2tp {
    std::optional<std::string> secret;
    Digest digest = Digest::md5;
    Duration hello = std::chrono::seconds(60);
    Duration retransmit = std::chrono::seconds(1);
    uint8_t retries = 10;
    uint16_t window = 256;

    bool operator==(const PeerL2tp&) const = default;
};

struct Peer {
    std::string name;
    wire::IpAddress address;
    wire::IpAddress local_address;  // of the same family as `address`
    std::optional<vccv::AddressPair> inner_addresses;
    size_t port = 0;
    vccv::Psn psn = vccv::Psn::mpls;
    std::optional<wire::MacAddress> next_hop_mac;  // otherwise the kernel resolves it
    std::vector<uint16_t> vlans;                   // outermost first
    std::vector<uint32_t> tunnel_labels;           // outermost first
    uint8_t oam_tc = 6;
    uint8_t oam_dscp = 48;
    uint8_t data_tc = 0;
    uint8_t data_dscp = 0;
    uint32_t global_id = 0;
    std::optional<PeerBfd> bfd;
    // Present, with defaults, whenever a PW needs them.
    std::optional<PeerLdp> ldp;
    std::optional<PeerL2tp> l2tp;
    bool shutdown = false;

    bool runs_bfd() const { return bfd && !shutdown; }
    bool runs_ldp() const { return ldp && !shutdown; }
    bool runs_l2tp() const { return l2tp && !shutdown; }
};

// Values from RFC 4446 section 3.2.
enum class PwType : uint16_t {
    frame_relay_martini = 0x01,
    aal5_sdu = 0x02,
    ethernet_tagged = 0x04,
    ethernet = 0x05,
    atm_cell = 0x09,  // N-to-1, of one VCC
    ip = 0x0b,
    aal5_pdu = 0x0e,
    frame_relay = 0x19,  // 0x01 in L2TPv3 (RFC 4591)
};
std::string_view name(PwType type);

enum class Signalling { none, ldp, l2tp };  // "none" is written "static"
std::string_view name(Signalling signalling);

using signalling::Cookie;
using signalling::Sublayer;

struct Sbfd {
    bfd::Reflector reflector;  // its discriminator is zero for none
    uint32_t target = 0;       // zero for none
    bfd::Timers timers;
    bool continuous = true;  // otherwise the target is probed only by `ping`
};

// With `count`, the VLAN, the VCI or the DLCI steps by one.
struct Circuit {
    ac::Kind kind = ac::Kind::ethernet;
    // Ethernet
    size_t port = 0;
    uint16_t vlan = 0;  // zero for the whole port
    bool link_loss_forwarding = false;
    std::optional<ac::CfmSettings> cfm;
    // ATM and Frame Relay
    size_t link = 0;
    uint16_t vpi = 0;
    uint16_t vci = 0;
    uint16_t dlci = 0;
    ac::F5Settings f5;

    bool shutdown = false;
};

// RFC 6478.
struct StatusMessages {
    std::chrono::seconds refresh{600};  // zero for never
    bool acknowledge = true;

    bool operator==(const StatusMessages&) const = default;
};

enum class PingType { icmp, lsp, sbfd };
std::string_view name(PingType type);

struct PeriodicPing {
    PingType type = PingType::lsp;  // icmp or lsp, and among the PW's checks
    Duration interval = std::chrono::seconds(1);
    Duration timeout = std::chrono::seconds(1);
    uint8_t loss_threshold = 3;  // so many lost in a row make a defect

    bool operator==(const PeriodicPing&) const = default;
};

using signalling::Identifier;
// With `count`, the last four bytes of both AIIs step by one.
using Fec129 = signalling::Attachments;

// What our LSP pings name the PW by: "fec128", "fec128-old", "fec129", "static".
enum class FecForm { fec128, fec128_old, fec129, static_pw };
std::string_view name(FecForm form);

// One [[pw]] table. With `count` it stands for many PWs: member n adds n to the id, the labels or
// sessions, the S-BFD discriminators and the circuit's number.
struct PwGroup {
    std::string name;
    std::optional<uint32_t> count;
    size_t peer = 0;
    uint32_t id = 0;
    PwType type = PwType::ethernet;
    uint16_t mtu = 1500;
    bool control_word = true;  // in L2TPv3, whether there is a sublayer
    bool sequencing = false;
    std::optional<Circuit> ac;
    defect::DamperSettings damper;
    std::optional<StatusMessages> status_messages;  // of a static MPLS PW
    // Of a cell PW.
    ac::F5Settings cells;
    bool interface_by_status = false;

    Signalling signalling = Signalling::none;
    bool require_vccv = false;
    std::string description;
    uint32_t group_id = 0;
    bool status_tlv = true;
    uint16_t requested_vlan = 0;
    uint16_t max_cells = 0;
    uint8_t cookie_size = 8;
    std::optional<signalling::DraftCapability> draft_capability;

    // MPLS
    uint32_t local_label = 0;
    uint32_t remote_label = 0;
    bool flow_label = false;
    uint8_t offset_size = 64;
    std::optional<Fec129> fec129;
    FecForm lsp_ping_fec = FecForm::fec128;
    bool lsp_ping_router_alert = false;

    // L2TPv3
    uint32_t local_session = 0;
    uint32_t remote_session = 0;
    Cookie local_cookie;
    Cookie remote_cookie;
    Sublayer sublayer = Sublayer::standard;
    std::optional<vccv::DraftAvps> draft_avps;

    vccv::Capabilities vccv;
    std::optional<wire::Flow> oam_flow;
    bfd::Timers bfd;
    bool bfd_accept_ttl_1 = false;  // for peers that follow RFC 5884 section 7
    std::optional<size_t> bfd_keychain;
    Sbfd sbfd;
    std::optional<PeriodicPing> ping;

    bool shutdown = false;  // by its own key, or by its peer's

    bool forwards() const { return !shutdown && (!ac || !ac->shutdown); }
    uint32_t size() const { return count.value_or(1); }
    std::string member_name(uint32_t member) const {
        return count ? name + '-' + std::to_string(member) : name;
    }
    vccv::Carrier carrier(vccv::Psn psn) const {
        return {control_word, psn, draft_avps.has_value()};
    }
};

struct Metrics {
    wire::IpAddress address;
    uint16_t port = 0;
    bool per_pw = false;

    bool operator==(const Metrics&) const = default;
};

struct Config {
    Node node;
    std::vector<Port> ports;
    std::vector<Link> links;
    std::vector<KeyChain> keychains;
    std::vector<Peer> peers;
    std::vector<PwGroup> pws;
    std::optional<Metrics> metrics;
};

}  // namespace pwoam::config
