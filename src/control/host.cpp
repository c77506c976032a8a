// SPDX-License-Identifier: BSD-3-Clause
#include "control/host.hpp"

#include <fmt/format.h>
#include <netinet/in.h>

#include <utility>

#include "control/next_hops.hpp"
#include "control/socket_address.hpp"
#include "control/tap.hpp"
#include "pwoam/text.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::control {
namespace {

using Kind = config::Device::Kind;

bool is_linux(const config::Port& port) {
    return port.device.kind == Kind::linux_interface;
}

// The kernel's name for the port; empty if it has none.
const std::string& interface_of(const config::Port& port) {
    return is_linux(port) ? port.device.target : port.tap;
}

// Sends whole IP packets, and receives nothing.
class RawSockets {
public:
    bool send(wire::Bytes bytes) {
        wire::IpPacket packet{};
        if (wire::parse_ip(bytes, packet) != Drop::none) {
            return false;
        }
        Descriptor& raw = packet.is_v6 ? v6_ : v4_;
        if (!raw) {
            raw = Descriptor(socket(packet.is_v6 ? AF_INET6 : AF_INET,
                                    SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW));
        }
        const SocketAddress to(packet.destination(), 0);
        return sendto(raw.get(), bytes.data(), bytes.size(), 0, to.get(), to.size) >= 0;
    }

private:
    Descriptor v4_;
    Descriptor v6_;
};

}  // namespace

struct Host::Parts {
    struct Peer {
        std::optional<wire::MacAddress> fixed_next_hop;
        uint8_t port = 0;
        wire::IpAddress address;
    };
    // Made for the first configuration that has a linux: port or a TAP.
    struct Kernel {
        explicit Kernel(Parts& host)
            : next_hops(host.io, netlink),
              events(host.io,
                     {[&host] { host.follow_interfaces(); }, [this] { next_hops.routes_changed(); },
                      [this](const auto& entry) { next_hops.neighbour_changed(entry); }}) {
            next_hops.on_change = [&host](const std::string& peer) {
                host.owner.on_next_hop(peer);
            };
            next_hops.on_route = [&host](const std::string& peer, const wire::IpAddress& address) {
                if (const auto& tap = host.taps[host.peers.at(peer).port]) {
                    tap->note_next_hop(peer, address);
                }
            };
        }

        Netlink netlink;
        NextHops next_hops;
        NetlinkEvents events;
    };

    Parts(Host& host, asio::io_context& context, datapath::Datapath& workers)
        : owner(host),
          io(context),
          datapath(workers),
          wakeup(io, datapath.host_wakeup_fd()),
          turn(io) {
        await_frames();
    }

    // Returns whether there were any.
    bool take_frames() {
        bool any = false;
        datapath.take_host_frames([&](uint8_t port, wire::Bytes frame) {
            any = true;
            if (wire::load16(&frame[wire::link_header_size(frame) - 2]) == wire::ethertype::cfm &&
                owner.on_cfm) {
                owner.on_cfm(port, frame);
            } else if (taps[port]) {
                taps[port]->write(frame);
            }
        });
        return any;
    }

    // While frames keep coming, they take turns with the rest of the slow path.
    void await_frames() {
        const auto fetch = [this] {
            take_frames();
            await_frames();
        };
        if (datapath.request_host_wakeup()) {
            wakeup.once_readable(fetch);
        } else {
            turn.after({}, fetch);
        }
    }

    std::shared_ptr<Tap> find_or_make_tap(const std::string& name) {
        const auto kept =
            std::ranges::find_if(taps, [&](const auto& tap) { return tap && tap->name() == name; });
        return kept != taps.end() ? *kept
                                  : std::make_shared<Tap>(io, datapath, kernel->netlink, name);
    }

    void mirror(const config::Config& next, size_t position, Port& port) {
        std::set<uint16_t> vlans;
        port.on_link = nullptr;
        if (const auto& tap = taps[port.index()]) {
            std::vector<const config::Peer*> own_peers;
            for (const config::Peer& peer : next.peers) {
                if (peer.port == position) {
                    own_peers.push_back(&peer);
                }
            }
            tap->mirror(port, own_peers);
            vlans = tap->outer_vlans();
            port.on_link = [&port, weak = std::weak_ptr(tap)] {
                if (const auto alive = weak.lock()) {
                    alive->set_carrier(port.link_up());
                }
            };
        }
        for (const uint16_t vlan : vlans) {
            mirrored.emplace(port.index(), vlan);
            datapath.broadcast(engine::SetHostVlan{port.index(), vlan, true});
        }
    }

    void mirror_all(const config::Config& next) {
        const auto before = std::exchange(mirrored, {});
        // Twice, because a TAP may give up an address or a route that an earlier one needs.
        for (int pass = 0; pass < 2; ++pass) {
            for (size_t position = 0; position < ports.size(); ++position) {
                mirror(next, position, *ports[position]);
            }
        }
        for (const auto& [port, vlan] : before) {
            if (!mirrored.contains({port, vlan})) {
                datapath.broadcast(engine::SetHostVlan{port, vlan, false});
            }
        }
    }

    // A failure to ask must not take a port down.
    void follow_interfaces() {
        for (const auto& port : ports) {
            if (!is_linux(port->settings())) {
                continue;
            }
            if (const auto link = kernel->netlink.link(port->settings().device.target)) {
                port->follow_interface(link->carrier, link->mtu);
            } else if (link.error() == std::errc::no_such_device) {
                port->follow_interface(false, port->mtu());
            }
        }
    }

    // So that a reload which drops next_hop_mac, or renames a TAP, takes nothing down.
    std::map<std::string, wire::MacAddress> lasting_next_hops(const config::Config& next) const {
        std::map<std::string, wire::MacAddress> macs;
        for (const config::Peer& peer : next.peers) {
            const auto old = peers.find(peer.name);
            const auto mac = owner.next_hop(peer.name);
            if (mac && old != peers.end() && old->second.address == peer.address &&
                old->second.port == ports[peer.port]->index()) {
                macs[peer.name] = *mac;
            }
        }
        return macs;
    }

    void follow_peers(const config::Config& next) {
        const auto lasting = lasting_next_hops(next);
        peers.clear();
        std::map<std::string, NextHops::Target> targets;
        for (const config::Peer& peer : next.peers) {
            const Port& port = *ports[peer.port];
            Peer& known = peers[peer.name] = {peer.next_hop_mac, port.index(), peer.address};
            if (!peer.next_hop_mac && port.settings().device.kind == Kind::loopback) {
                known.fixed_next_hop = port.mac();
            } else if (!peer.next_hop_mac) {
                targets[peer.name] = {interface_of(port.settings()), peer.local_address,
                                      peer.address};
            }
        }
        if (kernel) {
            kernel->next_hops.follow(targets);
            for (const auto& [peer, mac] : lasting) {
                kernel->next_hops.assume(peer, mac);
            }
        }
    }

    Host& owner;
    asio::io_context& io;
    datapath::Datapath& datapath;
    std::unique_ptr<Kernel> kernel;
    Ports ports;
    std::map<std::string, Peer> peers;
    // By port index.
    std::array<std::shared_ptr<Tap>, limits::open_ports> taps;
    std::array<std::shared_ptr<Tap>, limits::open_ports> prepared_taps;
    std::set<std::pair<uint8_t, uint16_t>> mirrored;  // port and VLAN
    RawSockets raw_sockets;
    Watch wakeup;
    Timer turn;
};

Host::Host(asio::io_context& io, datapath::Datapath& datapath)
    : parts_(std::make_unique<Parts>(*this, io, datapath)) {}

Host::~Host() = default;

tl::expected<void, std::string> Host::prepare(const config::Config& next, const Ports& ports) {
    for (size_t position = 0; position < ports.size(); ++position) {
        const config::Port& port = next.ports[position];
        try {
            if (!parts_->kernel && !interface_of(port).empty()) {
                parts_->kernel = std::make_unique<Parts::Kernel>(*parts_);
            }
            if (!port.tap.empty()) {
                parts_->prepared_taps[ports[position]->index()] =
                    parts_->find_or_make_tap(port.tap);
            }
        } catch (const std::runtime_error& error) {
            abandon();
            return tl::unexpected(printable(fmt::format("port {}: {}", port.name, error.what())));
        }
    }
    return {};
}

void Host::abandon() {
    parts_->prepared_taps = {};
}

void Host::apply(const config::Config& next, const Ports& ports) {
    // The TAPs that go take their addresses and routes along before any are added.
    parts_->taps = std::exchange(parts_->prepared_taps, {});
    parts_->ports = ports;
    parts_->mirror_all(next);
    parts_->follow_interfaces();
    parts_->follow_peers(next);
}

tl::expected<wire::MacAddress, std::string> Host::next_hop(const std::string& peer) const {
    if (const auto found = parts_->peers.find(peer);
        found != parts_->peers.end() && found->second.fixed_next_hop) {
        return *found->second.fixed_next_hop;
    }
    return parts_->kernel ? parts_->kernel->next_hops.answer(peer)
                          : tl::unexpected<std::string>("no next_hop_mac, and the port has no TAP");
}

bool Host::send_routed(const std::string& peer, wire::Bytes ip_packet) {
    const auto found = parts_->peers.find(peer);
    return found != parts_->peers.end() &&
           (!found->second.fixed_next_hop || parts_->taps[found->second.port]) &&
           parts_->raw_sockets.send(ip_packet);
}

void Host::drain() {
    // Enough for a full ring, and yet an end if frames keep coming.
    constexpr int most_turns = 32;
    for (int turn = 0; turn < most_turns && parts_->take_frames(); ++turn) {
    }
}

std::string Host::tap_name(uint8_t port_index) const {
    const auto& tap = parts_->taps[port_index];
    return tap ? tap->name() : std::string();
}

}  // namespace pwoam::control
