// SPDX-License-Identifier: BSD-3-Clause
#include "control/tap.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>

#include <fstream>
#include <utility>

#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using Change = Netlink::Change;

Descriptor make_device(const std::string& name) {
    Descriptor device(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
    ifreq request{};
    name.copy(request.ifr_name, sizeof request.ifr_name - 1);
    request.ifr_flags = static_cast<int16_t>(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL);
    if (device && ioctl(device.get(), TUNSETIFF, &request) == 0) {
        // A tentative link-local address would hold up neighbour discovery for a second or two.
        std::ofstream("/proc/sys/net/ipv6/conf/" + name + "/accept_dad") << 0;
        return device;
    }
    const int error = errno;
    std::string cause = std::string("/dev/net/tun: ") + std::strerror(error);
    if (error == EPERM) {
        cause =
            "it needs root, or CAP_NET_ADMIN; static PWs to a peer with next_hop_mac need no TAP";
    } else if (error == EBUSY) {
        cause = "an interface of that name exists; choose another with the key tap";
    }
    throw std::runtime_error(fmt::format("cannot make the TAP {}: {}", name, cause));
}

config::Prefix host_prefix(const wire::IpAddress& address) {
    return {address, static_cast<uint8_t>(address.bytes().size() * 8)};
}

}  // namespace

Tap::Tap(asio::io_context& io, datapath::Datapath& datapath, Netlink& netlink, std::string name)
    : datapath_(datapath),
      netlink_(netlink),
      name_(std::move(name)),
      device_(make_device(name_)),
      interface_(if_nametoindex(name_.c_str())),
      watch_(io, device_.get()) {
    watch_.once_readable([this] { read(); });
}

void Tap::mirror(const Port& port, const std::vector<const config::Peer*>& peers) {
    port_ = port.index();
    vlans_ = {};
    vlans_of_peers_.clear();
    for (const config::Peer* peer : peers) {
        vlans_.assign(peer->address, peer->vlans);
        vlans_of_peers_[peer->name] = peer->vlans;
    }
    // Setting even the same MAC empties the neighbour table.
    if (const std::pair wanted(port.mac(), port.mtu());
        std::exchange(mac_and_mtu_, wanted) != wanted) {
        check(netlink_.bring_up(interface_, port.mac(), port.mtu()), "set its MAC and MTU");
    }
    set_addresses(port.settings(), peers);
    set_routes(peers);
    set_neighbours(peers);
    set_carrier(port.link_up());
}

void Tap::set_addresses(const config::Port& port, const std::vector<const config::Peer*>& peers) {
    std::set<config::Prefix> wanted(port.addresses.begin(), port.addresses.end());
    std::set<config::Prefix> locals;
    for (const config::Peer* peer : peers) {
        locals.insert(host_prefix(peer->local_address));
    }
    // Removing comes first, as the kernel may remove others of the same subnet with one.
    for (const config::Prefix& prefix : std::exchange(addresses_, {})) {
        if (wanted.contains(prefix) || locals.contains(prefix)) {
            wanted.insert(prefix);
        } else {
            // Removing fails only where somebody else has done it already.
            std::ignore = netlink_.change_address(Change::remove, interface_, prefix);
        }
    }
    const auto add = [&](const config::Prefix& prefix) {
        addresses_.insert(prefix);
        check(netlink_.change_address(Change::add, interface_, prefix),
              "add the address " + to_string(prefix.address));
    };
    std::ranges::for_each(wanted, add);
    for (const config::Prefix& local : locals) {
        const auto route = netlink_.route(local.address);
        // A new IPv6 address gets its local route only a moment later.
        if ((!route || !route->is_local) &&
            std::ranges::count(port.addresses, local.address, &config::Prefix::address) == 0) {
            add(local);
        }
    }
}

void Tap::set_routes(const std::vector<const config::Peer*>& peers) {
    for (const wire::IpAddress& address : std::exchange(routes_, {})) {
        if (std::ranges::count(peers, address, &config::Peer::address) != 0) {
            routes_.insert(address);
        } else {
            std::ignore = netlink_.change_host_route(Change::remove, {interface_, address});
        }
    }
    for (const config::Peer* peer : peers) {
        if (!netlink_.route(peer->address, peer->local_address)) {
            routes_.insert(peer->address);
            check(netlink_.change_host_route(Change::add, {interface_, peer->address}),
                  "add a route to " + to_string(peer->address));
        }
    }
}

void Tap::set_neighbours(const std::vector<const config::Peer*>& peers) {
    const std::set<wire::IpAddress> before = std::exchange(pinned_, {});
    for (const config::Peer* peer : peers) {
        const auto route = netlink_.route(peer->address, peer->local_address);
        if (!peer->next_hop_mac || !route || route->interface != interface_) {
            continue;
        }
        if (route->gateway) {
            vlans_.assign(*route->gateway, peer->vlans);
        } else {
            pinned_.insert(peer->address);
            check(netlink_.pin({interface_, peer->address}, *peer->next_hop_mac),
                  "add the neighbour " + to_string(peer->address));
        }
    }
    for (const wire::IpAddress& address : before) {
        if (!pinned_.contains(address)) {
            std::ignore = netlink_.forget({interface_, address});
        }
    }
}

// Unlike taking the interface down, this leaves its addresses and routes.
void Tap::set_carrier(bool up) {
    int carrier = up ? 1 : 0;
    if (ioctl(device_.get(), TUNSETCARRIER, &carrier) != 0) {
        check({errno, std::generic_category()}, "set its carrier");
    }
}

void Tap::note_next_hop(const std::string& peer, const wire::IpAddress& next_hop) {
    if (const auto found = vlans_of_peers_.find(peer); found != vlans_of_peers_.end()) {
        vlans_.assign(next_hop, found->second);
    }
}

// The kernel counts what it refuses among the interface's own drops.
void Tap::write(wire::Bytes frame) {
    const wire::Bytes untagged = vlans_.untag(frame);
    std::ignore = ::write(device_.get(), untagged.data(), untagged.size());
}

void Tap::read() {
    constexpr int per_turn = 256;
    // Anything that fills this is too long for a port, and is counted as that.
    std::array<uint8_t, limits::max_mtu + 64> frame;
    for (int count = 0; count < per_turn; ++count) {
        const ssize_t size = ::read(device_.get(), frame.data(), frame.size());
        if (size < 0 && errno == EBADFD) {
            spdlog::error("TAP {} was deleted; restart the daemon to have it back",
                          printable(name_));
            return;
        }
        if (size <= 0) {
            break;
        }
        vlans_.tag(std::span(frame).first(size),
                   [this](wire::Bytes tagged) { datapath_.send_host_frame(port_, tagged); });
    }
    watch_.once_readable([this] { read(); });
}

void Tap::check(std::error_code error, std::string_view action) const {
    if (error && error != std::errc::file_exists) {
        spdlog::warn("TAP {}: cannot {}: {}", printable(name_), action, error.message());
    }
}

}  // namespace pwoam::control
