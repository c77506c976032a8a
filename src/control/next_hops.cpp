// SPDX-License-Identifier: BSD-3-Clause
#include "control/next_hops.hpp"

#include <net/if.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

// Our frames bypass the kernel, which would otherwise let the entries lapse.
constexpr Duration refresh_period = 1s;
// A routing table that churns must not keep the slow path busy.
constexpr Duration route_hold_off = 50ms;

std::string name_of(unsigned interface) {
    std::array<char, IF_NAMESIZE> name{};
    if_indextoname(interface, name.data());
    return printable(name.data());
}

}  // namespace

NextHops::NextHops(asio::io_context& io, Netlink& netlink)
    : netlink_(netlink), refresh_timer_(io), hold_off_(io) {
    refresh_timer_.every(refresh_period, [this] { refresh_all(); });
}

void NextHops::follow(const std::map<std::string, Target>& targets) {
    std::erase_if(peers_, [&](const auto& peer) { return !targets.contains(peer.first); });
    for (const auto& [name, target] : targets) {
        Followed& peer = peers_[name];
        if (peer.target != target) {
            peer = {target};
        }
        peer.next_hop.reset();
        refresh(name, peer);
    }
}

void NextHops::assume(const std::string& peer, const wire::MacAddress& mac) {
    if (const auto found = peers_.find(peer); found != peers_.end() && !found->second.answer) {
        found->second.answer = mac;
    }
}

NextHops::Answer NextHops::answer(const std::string& peer) const {
    const auto found = peers_.find(peer);
    return found != peers_.end() ? found->second.answer
                                 : tl::unexpected<std::string>("no such peer");
}

void NextHops::routes_changed() {
    if (hold_off_.running()) {
        routes_changed_again_ = true;
        return;
    }
    refresh_all();
    hold_off_.after(route_hold_off, [this] {
        if (std::exchange(routes_changed_again_, false)) {
            routes_changed();
        }
    });
}

// The kernel is asked again, as an event that has waited may be older than what we know.
void NextHops::neighbour_changed(const NeighbourEntry& entry) {
    for (auto& [name, peer] : peers_) {
        if (entry.mac && peer.next_hop == entry.neighbour && peer.answer != *entry.mac &&
            refresh(name, peer)) {
            on_change(name);
        }
    }
}

void NextHops::refresh_all() {
    for (auto& [name, peer] : peers_) {
        if (refresh(name, peer)) {
            on_change(name);
        }
    }
}

tl::expected<Neighbour, std::string> NextHops::find_next_hop(const Target& target) {
    // The kernel refuses a source that is not its own, and a static PW's need not be.
    auto route = netlink_.route(target.address, target.local_address);
    route = route ? route : netlink_.route(target.address);
    if (!route) {
        return tl::unexpected("no route to " + to_string(target.address));
    }
    const auto link = netlink_.link(target.interface);
    if (link && route->interface == link->index) {
        return Neighbour{link->index, route->gateway.value_or(target.address)};
    }
    // One of several paths may be ours. Without a gateway, the kernel has only assumed a route.
    if (const auto ours = link ? netlink_.route(target.address, {}, link->index) : std::nullopt;
        ours && ours->gateway) {
        return Neighbour{ours->interface, *ours->gateway};
    }
    return tl::unexpected(fmt::format("the route to {} leaves by {}, not by {}",
                                      to_string(target.address), name_of(route->interface),
                                      printable(target.interface)));
}

bool NextHops::refresh(const std::string& name, Followed& peer) {
    const auto next_hop = find_next_hop(peer.target);
    if (!next_hop) {
        peer.next_hop.reset();
        if (std::exchange(peer.routing_fault, next_hop.error()) != next_hop.error()) {
            spdlog::warn("peer {}: {}{}", printable(name), next_hop.error(),
                         peer.answer ? "; keeping the last next hop" : "");
        }
        return settle(name, peer, tl::unexpected(next_hop.error()));
    }
    peer.routing_fault.clear();
    if (std::exchange(peer.next_hop, *next_hop) != *next_hop) {
        on_route(name, next_hop->address);
    }
    const NeighbourEntry entry = netlink_.entry(*next_hop);
    // Using a permanent entry would make it an ordinary one.
    const std::error_code error = entry.is_fresh ? std::error_code() : netlink_.use(*next_hop);
    if (entry.mac) {
        return settle(name, peer, *entry.mac);
    }
    const std::string where =
        fmt::format("{} on {}", to_string(next_hop->address), printable(peer.target.interface));
    return settle(name, peer,
                  tl::unexpected(error == std::errc::operation_not_permitted
                                     ? fmt::format("resolving {} needs CAP_NET_ADMIN", where)
                                     : fmt::format("no {} reply from {}",
                                                   next_hop->address.is_v6 ? "ND" : "ARP", where)));
}

bool NextHops::settle(const std::string& name, Followed& peer, const Answer& latest) {
    if (peer.answer == latest || (peer.answer && !latest)) {
        return false;
    }
    if (latest) {
        spdlog::info("peer {}: next hop is {}", printable(name), to_string(*latest));
    }
    peer.answer = latest;
    return true;
}

}  // namespace pwoam::control
