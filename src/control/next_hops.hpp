// SPDX-License-Identifier: BSD-3-Clause
// Follows the kernel's route to each peer, and the MAC of that route's next hop.
#pragma once

#include <map>

#include "control/netlink.hpp"

namespace pwoam::control {

class NextHops {
public:
    struct Target {
        std::string interface;  // by which the route must leave
        wire::IpAddress local_address;
        wire::IpAddress address;

        bool operator==(const Target&) const = default;
    };
    using Answer = tl::expected<wire::MacAddress, std::string>;

    NextHops(asio::io_context& io, Netlink& netlink);

    // By peer name. Does not call on_change.
    void follow(const std::map<std::string, Target>& targets);
    // Stands in until the kernel has an answer.
    void assume(const std::string& peer, const wire::MacAddress& mac);
    Answer answer(const std::string& peer) const;

    void routes_changed();
    void neighbour_changed(const NeighbourEntry& entry);

    std::function<void(const std::string& peer)> on_change;
    // Called before the kernel is asked to resolve a peer's new next hop.
    std::function<void(const std::string& peer, const wire::IpAddress& next_hop)> on_route;

private:
    struct Followed {
        Target target;
        std::optional<Neighbour> next_hop;
        Answer answer = tl::unexpected(std::string());
        std::string routing_fault;  // as last logged
    };

    tl::expected<Neighbour, std::string> find_next_hop(const Target& target);
    // These return whether the answer has changed.
    bool refresh(const std::string& name, Followed& peer);
    static bool settle(const std::string& name, Followed& peer, const Answer& latest);
    void refresh_all();

    Netlink& netlink_;
    std::map<std::string, Followed> peers_;
    Timer refresh_timer_;
    Timer hold_off_;
    bool routes_changed_again_ = false;
};

}  // namespace pwoam::control
