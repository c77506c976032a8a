// SPDX-License-Identifier: BSD-3-Clause
// The kernel's side of the node: TAP mirrors of the ports that DPDK owns, carrier, and next hops.
#pragma once

#include "control/ports.hpp"

namespace pwoam::control {

class Host {
public:
    Host(asio::io_context& io, datapath::Datapath& datapath);
    ~Host();

    // Does all that can fail, such as making TAPs, and disturbs nothing that runs. Either apply()
    // or abandon() follows.
    tl::expected<void, std::string> prepare(const config::Config& next, const Ports& ports);
    void abandon();
    // After Port::configure(). `next` is not valid after the call.
    void apply(const config::Config& next, const Ports& ports);

    // The configured MAC, or the kernel's. The last one known holds until there is a new one, so
    // that a neighbour entry which lapses takes nothing down. The error says what is missing.
    tl::expected<wire::MacAddress, std::string> next_hop(const std::string& peer) const;
    // Called from the event loop when the answer for a peer has changed.
    std::function<void(const std::string& peer)> on_next_hop;

    // Sends an IP packet by the kernel's routes, if the kernel has a part in reaching this peer.
    // False if it was not sent.
    bool send_routed(const std::string& peer, wire::Bytes ip_packet);

    // A frame that a worker picked out for a MEP. It is valid during the call.
    std::function<void(uint8_t port_index, wire::Bytes frame)> on_cfm;
    // Takes at once all the frames that the workers have queued.
    void drain();

    // Empty for a port without one.
    std::string tap_name(uint8_t port_index) const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::control
