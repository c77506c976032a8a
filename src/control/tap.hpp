// SPDX-License-Identifier: BSD-3-Clause
// The kernel's mirror of a port that DPDK owns. It goes when this object does.
#pragma once

#include "control/descriptor.hpp"
#include "control/netlink.hpp"
#include "control/ports.hpp"
#include "control/tap_vlans.hpp"

namespace pwoam::control {

class Tap {
public:
    // Makes the interface, still down. Throws with the cause.
    Tap(asio::io_context& io, datapath::Datapath& datapath, Netlink& netlink, std::string name);

    // Takes on the port's MAC, MTU and addresses, and gives the kernel a way to each of its peers.
    void mirror(const Port& port, const std::vector<const config::Peer*>& peers);
    void set_carrier(bool up);
    void note_next_hop(const std::string& peer, const wire::IpAddress& next_hop);
    void write(wire::Bytes frame);

    const std::string& name() const { return name_; }
    std::set<uint16_t> outer_vlans() const { return vlans_.outer_vlans(); }

private:
    void set_addresses(const config::Port& port, const std::vector<const config::Peer*>& peers);
    void set_routes(const std::vector<const config::Peer*>& peers);
    void set_neighbours(const std::vector<const config::Peer*>& peers);
    void read();
    void check(std::error_code error, std::string_view action) const;

    datapath::Datapath& datapath_;
    Netlink& netlink_;
    std::string name_;
    Descriptor device_;
    unsigned interface_;
    uint8_t port_ = 0;
    std::optional<std::pair<wire::MacAddress, uint16_t>> mac_and_mtu_;
    TapVlans vlans_;
    std::map<std::string, TapVlans::Vlans> vlans_of_peers_;
    // What we gave the kernel. Whatever others add is left alone.
    std::set<config::Prefix> addresses_;
    std::set<wire::IpAddress> routes_;
    std::set<wire::IpAddress> pinned_;
    Watch watch_;
};

}  // namespace pwoam::control
