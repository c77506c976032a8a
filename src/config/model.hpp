// SPDX-License-Identifier: BSD-3-Clause
// A validated configuration: defaults filled in, references resolved to indices.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pwoam/bfd/timers.hpp"
#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/address.hpp"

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
};

struct PeerBfd {
    bfd::Timers timers;
    bool multihop = false;
    uint8_t min_ttl = 255;  // 1 by default with multihop
};

struct Peer {
    std::string name;
    wire::IpAddress address;
    wire::IpAddress local_address;  // of the same family as `address`
    size_t port = 0;
    std::optional<wire::MacAddress> next_hop_mac;  // absent only on a loopback port
    std::vector<uint16_t> vlans;                   // outermost first
    std::vector<uint32_t> tunnel_labels;           // outermost first
    uint8_t oam_tc = 6;
    uint8_t oam_dscp = 48;
    std::optional<PeerBfd> bfd;
};

// Values from RFC 4446 section 3.2.
enum class PwType : uint16_t { ethernet_tagged = 4, ethernet = 5 };
std::string_view name(PwType type);

// One [[pw]] table. With `count` it stands for many PWs: member n adds n to the id and the labels.
struct PwGroup {
    std::string name;
    std::optional<uint32_t> count;
    size_t peer = 0;
    uint32_t id = 0;
    PwType type = PwType::ethernet;
    uint32_t local_label = 0;
    uint32_t remote_label = 0;
    bool control_word = true;
    vccv::Capabilities vccv;
    bfd::Timers bfd;
    bool bfd_accept_ttl_1 = false;  // for peers that follow RFC 5884 section 7

    uint32_t size() const { return count.value_or(1); }
    std::string member_name(uint32_t member) const {
        return count ? name + '-' + std::to_string(member) : name;
    }
    vccv::Carrier carrier() const { return {.control_word = control_word}; }
};

struct Config {
    Node node;
    std::vector<Port> ports;
    std::vector<Peer> peers;
    std::vector<PwGroup> pws;
};

}  // namespace pwoam::config
