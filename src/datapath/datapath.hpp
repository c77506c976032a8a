// SPDX-License-Identifier: BSD-3-Clause
// The slow path's handle on DPDK and the workers. No DPDK header is needed to use it.
#pragma once

#include <functional>
#include <memory>

#include "datapath/device.hpp"
#include "datapath/orders.hpp"

namespace pwoam::datapath {

class Datapath {
public:
    // Room for the sessions of a full configuration, and for those of the one before it.
    static constexpr engine::Slot max_slots = 6 * limits::pws;
    static constexpr uint32_t max_profiles = 1U << 16;

    // Starts DPDK and the workers. Throws with the cause.
    Datapath(const config::Config& config, const std::vector<std::string>& eal_arguments);
    // Every Device must be gone first.
    ~Datapath();

    unsigned worker_count() const;
    static bool has_hugepages();

    // The packet buffers are sized for this at start.
    uint16_t largest_mtu() const;
    std::unique_ptr<Device> open(const config::Port& port);

    // Orders are carried out in sequence. While the worker's ring is full, these wait. Every call
    // that waits throws if the worker has stopped taking orders.
    void send(unsigned worker, const Order& order);
    void send_message(unsigned worker, const engine::Envelope& envelope, wire::Bytes message);
    void broadcast(const Order& order);
    // Returns when all orders so far have been carried out.
    void sync();

    // To be called before a slot or a profile is first used.
    void prepare_slot(unsigned worker, engine::Slot slot);
    void prepare_profile(engine::ProfileId profile);

    std::vector<WorkerStats> read_stats();
    engine::SessionCounters read_session_counters(unsigned worker, engine::Slot slot);

    size_t take_reports(unsigned worker, std::span<engine::Report> reports);
    // Those that wait now. The bytes are valid during the call.
    void take_messages(unsigned worker, const std::function<void(const Message&)>& take);
    // An eventfd. After request_wakeup() returns true, it becomes readable when news waits;
    // false means that some waits already.
    int wakeup_fd() const;
    bool request_wakeup();

    // Up to `limit` frames, whose bytes are valid during the call. Returns how many.
    size_t take_captured(unsigned worker, size_t limit,
                         const std::function<void(const CapturedFrame&)>& take);
    // The frames that found a ring full since the last call.
    uint64_t take_capture_losses(uint8_t capture);

    // As for messages: frames to and from the kernel's mirrors of the ports.
    void send_host_frame(uint8_t port, wire::Bytes frame);
    void take_host_frames(const std::function<void(uint8_t port, wire::Bytes frame)>& take);
    int host_wakeup_fd() const;
    bool request_host_wakeup();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::datapath
