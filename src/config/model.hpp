// SPDX-License-Identifier: BSD-3-Clause
// A validated configuration: defaults filled in, references resolved to indices.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pwoam/bfd/authentication.hpp"
#include "pwoam/bfd/seamless.hpp"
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
    uint32_t global_id = 0;  // RFC 6370, for the static PW's FEC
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

struct Port {
    std::string name;
    Device device;
    std::optional<wire::MacAddress> mac;
    std::optional<unsigned> queues;  // at most this many queue pairs; otherwise one per worker
    std::optional<uint16_t> mtu;     // otherwise the device's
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

struct Peer {
    std::string name;
    wire::IpAddress address;
    wire::IpAddress local_address;  // of the same family as `address`
    std::optional<vccv::AddressPair> inner_addresses;
    size_t port = 0;
    vccv::Psn psn = vccv::Psn::mpls;
    std::optional<wire::MacAddress> next_hop_mac;  // absent only on a loopback port
    std::vector<uint16_t> vlans;                   // outermost first
    std::vector<uint32_t> tunnel_labels;           // outermost first
    uint8_t oam_tc = 6;
    uint8_t oam_dscp = 48;
    uint8_t data_tc = 0;
    uint8_t data_dscp = 0;
    uint32_t global_id = 0;
    std::optional<PeerBfd> bfd;
};

// Values from RFC 4446 section 3.2.
enum class PwType : uint16_t { ethernet_tagged = 4, ethernet = 5 };
std::string_view name(PwType type);

enum class Sublayer { none, standard, atm };  // "standard" is written "default"
std::string_view name(Sublayer sublayer);

struct Cookie {
    uint8_t size = 0;
    wire::l2tp::Cookie bytes{};
};

struct Sbfd {
    bfd::Reflector reflector;  // its discriminator is zero for none
    uint32_t target = 0;       // zero for none
    bfd::Timers timers;
    bool continuous = true;  // otherwise the target is probed only by `ping`
};

struct Circuit {
    size_t port = 0;
    uint16_t vlan = 0;  // zero for the whole port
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

// An attachment identifier of FEC 129 (RFC 8077 section 6.2.2).
struct Identifier {
    uint8_t type = 0;
    std::vector<uint8_t> value;

    auto operator<=>(const Identifier&) const = default;
};

// With `count`, the last four bytes of both AIIs step by one.
struct Fec129 {
    Identifier agi;
    Identifier local_aii;
    Identifier remote_aii;
};

// What our LSP pings name the PW by: "fec128", "fec128-old", "fec129", "static".
enum class FecForm { fec128, fec128_old, fec129, static_pw };
std::string_view name(FecForm form);

// One [[pw]] table. With `count` it stands for many PWs: member n adds n to the id, the labels or
// sessions, the S-BFD discriminators and the circuit's VLAN.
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

    uint32_t size() const { return count.value_or(1); }
    std::string member_name(uint32_t member) const {
        return count ? name + '-' + std::to_string(member) : name;
    }
    vccv::Carrier carrier(vccv::Psn psn) const {
        return {control_word, psn, draft_avps.has_value()};
    }
};

struct Config {
    Node node;
    std::vector<Port> ports;
    std::vector<KeyChain> keychains;
    std::vector<Peer> peers;
    std::vector<PwGroup> pws;
};

}  // namespace pwoam::config
