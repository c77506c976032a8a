// SPDX-License-Identifier: BSD-3-Clause
#include "control/ports.hpp"

#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include <bitset>
#include <utility>

#include "control/netlink.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using Kind = config::Device::Kind;

bool is_memif(const config::Device& device) {
    return device.kind == Kind::memif_server || device.kind == Kind::memif_client;
}

// Loopback ports differ in nothing but their names.
bool same_device(const config::Port& one, const config::Port& other) {
    return one.device == other.device &&
           (one.device.kind != Kind::loopback || one.name == other.name);
}

}  // namespace

Port::Port(asio::io_context& io, datapath::Datapath& datapath, const config::Port& settings,
           uint8_t index)
    : datapath_(datapath), settings_(settings), index_(index) {
    if (is_memif(settings.device)) {
        memif_ = std::make_unique<MemifLink>(io, datapath, settings,
                                             [this](auto queues) { use_queues(queues); });
    } else {
        device_ = datapath.open(settings);
        device_->start();
        if (const int events = device_->link_events(); events >= 0) {
            link_watch_.emplace(io, events).while_readable([this, events] {
                eventfd_t count = 0;
                eventfd_read(events, &count);
                check_link();
            });
        }
    }
}

Port::~Port() {
    if (held_down_) {
        std::ignore = set_link_enabled(true);
    }
}

void Port::configure(const config::Port& settings, PortRole role) {
    settings_ = settings;
    const Kind kind = settings.device.kind;
    shared_ = {.mac = settings.mac.value_or(device().own_mac()),
               .point_to_point = memif_ != nullptr || kind == Kind::loopback,
               .unfinished_checksums = kind == Kind::linux_interface || kind == Kind::vdev,
               .faces_core = role.faces_core,
               .has_circuits = role.has_circuits,
               .mtu = link_up() ? shared_.mtu : device().mtu()};
    // The kernel behind a TAP needs multicast.
    if (role.has_circuits || !settings.tap.empty() || shared_.mac != device().own_mac()) {
        device().make_promiscuous();
    }
    datapath_.broadcast(engine::SetPort{index_, shared_});
    check_link();
}

void Port::check_link() {
    if (!memif_ && settings_.device.kind != Kind::linux_interface) {
        set_link(device_->link_up());
    }
}

void Port::follow_interface(bool carrier, unsigned mtu) {
    const auto usable = static_cast<uint16_t>(std::min<unsigned>(mtu, device_->mtu()));
    if (std::exchange(shared_.mtu, usable) != usable) {
        datapath_.broadcast(engine::SetPort{index_, shared_});
    }
    set_link(carrier);
}

tl::expected<void, std::string> Port::hold_down(bool down) {
    if (down == held_down_) {
        return {};
    }
    // A DPDK driver may stop its queues along with its link.
    const bool is_linux = settings_.device.kind == Kind::linux_interface;
    if (down && !memif_ && !is_linux) {
        set_link(false);
    }
    const std::error_code error = set_link_enabled(!down);
    if (!error) {
        held_down_ = down;
    }
    if (held_down_ && is_linux) {
        set_link(false);
    }
    if (error) {
        check_link();
        const std::string cause = fmt::format(
            "cannot {}: {}", down ? "take the link down" : "bring the link up", error.message());
        spdlog::error("port {}: link-loss forwarding {}", printable(settings_.name), cause);
        return tl::unexpected(cause);
    }
    spdlog::info("port {}: link-loss forwarding {}", printable(settings_.name),
                 down ? "holds the link down" : "releases the link");
    return {};
}

bool Port::reclaim_link() {
    if (settings_.device.kind != Kind::linux_interface) {
        return false;
    }
    try {
        const auto link = Netlink().link(settings_.device.target);
        held_down_ = link && !link->enabled;
    } catch (const std::system_error& error) {
        spdlog::error("port {}: {}", printable(settings_.name), error.what());
    }
    return held_down_ && hold_down(false);
}

std::error_code Port::set_link_enabled(bool enabled) {
    if (memif_) {
        memif_->set_enabled(enabled);
        return {};
    }
    if (settings_.device.kind != Kind::linux_interface) {
        return device_->set_link_enabled(enabled);
    }
    try {
        return Netlink().set_enabled(settings_.device.target, enabled);
    } catch (const std::system_error& error) {
        return error.code();
    }
}

void Port::set_link(bool up) {
    if (up && !link_up()) {
        device_->clear_errors();
    }
    const auto count = static_cast<uint16_t>(up && !held_down_ ? device_->queues() : 0);
    use_queues({count, count});
}

void Port::use_queues(datapath::Queues queues) {
    const bool was_up = link_up();
    if (std::exchange(queues_, queues) != queues) {
        datapath_.broadcast(datapath::UsePort{index_, device().ethdev(), queues});
        // Before the wait for the workers, which may be asleep.
        if (on_carrier && link_up() != was_up) {
            on_carrier();
        }
        datapath_.sync();
        device().stats();
        spdlog::info("port {}: link {}", printable(settings_.name), link_up() ? "up" : "down");
        if (on_link) {
            on_link();
        }
    }
}

PortView Port::view() const {
    return {.name = settings_.name,
            .device = to_string(settings_.device),
            .driver = device().driver(),
            .mac = shared_.mac,
            .link_up = link_up(),
            .queues = link_up() ? queues_.rx : device().queues(),
            .mtu = shared_.mtu,
            .stats = device().stats()};
}

tl::expected<Ports, Refusal> open_ports(asio::io_context& io, datapath::Datapath& datapath,
                                        const std::vector<config::Port>& wanted,
                                        const Ports& running) {
    std::bitset<limits::open_ports> taken;
    for (const auto& port : running) {
        taken.set(port->index());
    }
    Ports ports;
    for (const config::Port& settings : wanted) {
        const auto refuse = [&](bool bad_configuration, std::string_view cause) {
            return tl::unexpected(
                Refusal{bad_configuration,
                        {printable(fmt::format("port {} ({}): {}", settings.name,
                                               to_string(settings.device), cause))}});
        };
        const auto kept = std::ranges::find_if(
            running, [&](const auto& port) { return same_device(port->settings(), settings); });
        if (kept != running.end()) {
            if ((*kept)->settings().queues != settings.queues ||
                (*kept)->settings().mtu != settings.mtu) {
                return refuse(true, "queues and mtu cannot change without a restart");
            }
            ports.push_back(*kept);
            continue;
        }
        if (settings.mtu > datapath.largest_mtu()) {
            return refuse(true,
                          fmt::format("an mtu above {} needs a restart", datapath.largest_mtu()));
        }
        uint8_t index = 0;
        while (taken[index]) {
            ++index;
        }
        taken.set(index);
        try {
            ports.push_back(std::make_shared<Port>(io, datapath, settings, index));
        } catch (const std::runtime_error& error) {
            return refuse(false, error.what());
        }
    }
    return ports;
}

}  // namespace pwoam::control
