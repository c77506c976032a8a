// SPDX-License-Identifier: BSD-3-Clause
// The kernel's links, addresses, routes and neighbours, through rtnetlink.
#pragma once

#include <system_error>
#include <tl/expected.hpp>

#include "config/model.hpp"
#include "control/event_loop.hpp"

struct mnl_socket;  // NOLINT(readability-identifier-naming)
struct nlmsghdr;    // NOLINT(readability-identifier-naming)

namespace pwoam::control {

using NetlinkSocket = std::unique_ptr<mnl_socket, int (*)(mnl_socket*)>;

struct KernelLink {
    unsigned index = 0;
    bool carrier = false;
    unsigned mtu = 0;
    bool enabled = false;  // administratively up
};

struct KernelRoute {
    unsigned interface = 0;
    std::optional<wire::IpAddress> gateway;
    bool is_local = false;
};

struct Neighbour {
    unsigned interface = 0;
    wire::IpAddress address;

    auto operator<=>(const Neighbour&) const = default;
};

struct NeighbourEntry {
    Neighbour neighbour;
    std::optional<wire::MacAddress> mac;
    bool is_fresh = false;  // confirmed lately, being confirmed, or never aged by the kernel
};

// The kernel answers each of these before the call that asks returns, so none of them waits.
class Netlink {
public:
    enum class Change : uint8_t { add, remove };

    // Throws with the cause.
    Netlink();

    tl::expected<KernelLink, std::error_code> link(const std::string& name);
    // An `interface` of zero allows any.
    std::optional<KernelRoute> route(const wire::IpAddress& to,
                                     const std::optional<wire::IpAddress>& from = {},
                                     unsigned interface = 0);
    NeighbourEntry entry(const Neighbour& neighbour);

    // These need CAP_NET_ADMIN.
    std::error_code bring_up(unsigned interface, const wire::MacAddress& mac, unsigned mtu);
    std::error_code set_enabled(const std::string& name, bool enabled);
    std::error_code change_address(Change change, unsigned interface, const config::Prefix& prefix);
    std::error_code change_host_route(Change change, const Neighbour& to);
    std::error_code pin(const Neighbour& neighbour, const wire::MacAddress& mac);
    std::error_code forget(const Neighbour& neighbour);
    // Makes the kernel resolve or confirm it, as if it had a packet for it.
    std::error_code use(const Neighbour& neighbour);

private:
    std::error_code ask(nlmsghdr* request, std::function<void(const nlmsghdr&)> take = {});

    NetlinkSocket socket_;
    uint32_t sequence_ = 0;
};

class NetlinkEvents {
public:
    struct Handlers {
        Callback links_changed;
        Callback routes_changed;
        std::function<void(const NeighbourEntry&)> neighbour_changed;
    };

    // Throws with the cause. If events are lost, links and routes both count as changed.
    NetlinkEvents(asio::io_context& io, Handlers handlers);

private:
    void read();

    Handlers handlers_;
    NetlinkSocket socket_;
    Watch watch_;
};

}  // namespace pwoam::control
