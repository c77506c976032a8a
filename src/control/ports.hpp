// SPDX-License-Identifier: BSD-3-Clause
// The open ports: their devices, their link state, and which workers poll them.
#pragma once

#include "control/memif_link.hpp"
#include "control/views.hpp"

namespace pwoam::control {

struct PortRole {
    bool faces_core = true;
    bool has_circuits = false;
};

class Port {
public:
    // Opens the device, unseen by the workers. Throws with the cause.
    Port(asio::io_context& io, datapath::Datapath& datapath, const config::Port& settings,
         uint8_t index);
    // detach() must come first if configure() did.
    ~Port();

    void configure(const config::Port& settings, PortRole role);
    // Polls a DPDK device. A memif or linux: port learns of its link in other ways.
    void check_link();
    // For a linux: port, whose driver reports "up" whatever the carrier.
    void follow_interface(bool carrier, unsigned mtu);
    void detach() { use_queues({}); }

    // Takes the link down so that the far end loses carrier, or releases it. A port that goes
    // releases it too. The error, which is also logged, says why the device cannot.
    tl::expected<void, std::string> hold_down(bool down);
    // Brings up a linux: interface that a killed daemon may have left down. False if it was up.
    bool reclaim_link();

    uint8_t index() const { return index_; }
    const config::Port& settings() const { return settings_; }
    const wire::MacAddress& mac() const { return shared_.mac; }
    bool link_up() const { return queues_ != datapath::Queues{}; }
    uint16_t mtu() const { return shared_.mtu; }
    PortView view() const;

    // Called when link_up() may have changed.
    std::function<void()> on_link;
    // Called when link_up() has changed, which may be in the midst of a reload.
    std::function<void()> on_carrier;

private:
    datapath::Device& device() const { return memif_ ? memif_->device() : *device_; }
    std::error_code set_link_enabled(bool enabled);
    void set_link(bool up);
    void use_queues(datapath::Queues queues);

    datapath::Datapath& datapath_;
    config::Port settings_;
    uint8_t index_;
    engine::PortSettings shared_;  // with the workers
    datapath::Queues queues_;
    bool held_down_ = false;
    // One of the two.
    std::unique_ptr<MemifLink> memif_;
    std::unique_ptr<datapath::Device> device_;
    std::optional<Watch> link_watch_;
};

// In the order of the configuration.
using Ports = std::vector<std::shared_ptr<Port>>;

// The ports that `wanted` needs: those of `running` whose device stays, and newly opened ones.
// Nothing that runs is touched.
tl::expected<Ports, Refusal> open_ports(asio::io_context& io, datapath::Datapath& datapath,
                                        const std::vector<config::Port>& wanted,
                                        const Ports& running);

}  // namespace pwoam::control
