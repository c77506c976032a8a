// SPDX-License-Identifier: BSD-3-Clause
// One ethdev, from probing to removal. Only the slow path uses this class.
#pragma once

#include <span>
#include <system_error>

#include "config/model.hpp"
#include "datapath/packet_sockets.hpp"
#include "datapath/stats.hpp"

struct rte_mempool;  // NOLINT(readability-identifier-naming)
struct rte_device;   // NOLINT(readability-identifier-naming)

namespace pwoam::datapath {

class Device {
public:
    static constexpr uint16_t rx_descriptors = 4096;
    static constexpr uint16_t tx_descriptors = 1024;

    // Probes the device and sets up one queue pair for each pool, or as many as it has. A memif
    // device is given the socket that its driver is to use. Throws with the cause.
    Device(const config::Device& device, uint16_t mtu, std::span<rte_mempool* const> pools);
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;
    ~Device();

    // No worker may poll the device during these two.
    void start();
    void stop();

    // Turns the transmitter off or on. No worker may poll the device.
    std::error_code set_link_enabled(bool enabled) const;
    // To be called when a link has come back.
    void clear_errors() const { packet_sockets_.clear_errors(); }

    // Makes the device take frames for any address. The classifier has a filter of its own.
    void make_promiscuous();

    uint16_t ethdev() const { return ethdev_; }
    unsigned queues() const { return queues_; }
    uint16_t mtu() const { return mtu_; }
    const std::string& driver() const { return driver_; }
    wire::MacAddress own_mac() const;
    bool link_up() const;
    // An eventfd that counts the link's changes, or -1 if the device has no interrupt for them.
    int link_events() const { return link_events_; }
    // The counts of packets never fall, if they are also read whenever the link goes down.
    PortStats stats();

private:
    void configure(config::Device::Kind kind, std::span<rte_mempool* const> pools);
    void remove();

    uint16_t ethdev_ = 0;
    uint16_t mtu_;
    PacketSockets packet_sockets_;
    rte_device* bus_device_ = nullptr;
    int link_events_ = -1;
    unsigned queues_ = 0;
    std::string driver_;
    PortStats stats_{};
    bool started_ = false;
    bool made_promiscuous_ = false;
};

}  // namespace pwoam::datapath
