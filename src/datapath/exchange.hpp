// SPDX-License-Identifier: BSD-3-Clause
// All the memory that threads share. Each field has one writer.
#pragma once

#include <rte_mbuf.h>

#include <atomic>
#include <deque>

#include "datapath/message_ring.hpp"
#include "datapath/orders.hpp"
#include "datapath/stats.hpp"
#include "datapath/wakeup.hpp"

namespace pwoam::datapath {

inline constexpr unsigned hand_off_ring_size = 4096;
inline constexpr unsigned control_ring_size = 8192;
inline constexpr unsigned arrival_ring_size = 32768;

// Announces a Message, whose bytes are on the message ring.
struct MessageHeader {
    engine::SessionId session;
    wire::ChannelType type;
    uint16_t size;
    Time received;
};

// Likewise for a frame to the kernel.
struct HostFrameHeader {
    uint8_t port;
    uint16_t size;
};

// And for a captured one.
struct CapturedHeader {
    Time time;
    uint16_t size;
    uint8_t capture;
    bool sent;
};

// How many orders a worker has obeyed. Whoever reads a count also sees what those orders wrote.
class OrderCount {
public:
    void publish(uint64_t count) { count_.store(count, std::memory_order_release); }
    uint64_t read() const { return count_.load(std::memory_order_acquire); }

private:
    std::atomic<uint64_t> count_{};
};

// What one worker shares with the slow path and with the other workers.
struct WorkerExchange {
    WorkerExchange(size_t workers, int numa_node)
        : orders(control_ring_size, numa_node),
          reports(control_ring_size, numa_node),
          arrivals(arrival_ring_size, numa_node),
          arrived_bytes(numa_node),
          host_frames(control_ring_size, numa_node),
          host_bytes(numa_node),
          departing_bytes(numa_node),
          captured(capture_ring_size, numa_node),
          captured_bytes(numa_node) {
        for (size_t sender = 0; sender < workers; ++sender) {
            inbound.emplace_back(hand_off_ring_size, numa_node);
        }
    }

    Ring<Order> orders;
    Ring<engine::Report> reports;
    Ring<MessageHeader> arrivals;
    MessageRing arrived_bytes;
    // Apart from the pings, so that a TCP burst cannot make one look lost.
    Ring<HostFrameHeader> host_frames;
    MessageRing host_bytes;
    MessageRing departing_bytes;
    Ring<CapturedHeader> captured;
    MessageRing captured_bytes;
    // For want of room. The worker adds, and the slow path takes.
    std::array<std::atomic<uint64_t>, max_captures> capture_losses{};
    std::vector<Ring<rte_mbuf*>> inbound;  // by sending worker

    // Every frame that reached this worker's queues before then has been handled or handed off.
    alignas(RTE_CACHE_LINE_SIZE) std::atomic<Time> drained_until{};
    std::atomic<uint32_t> overrun_ports{};  // one bit for each that it cannot keep up with

    // The mailbox is valid once `orders_done` covers the order that asked for it.
    alignas(RTE_CACHE_LINE_SIZE) OrderCount orders_done;
    WorkerStats stats;
    engine::SessionCounters session_counters;
};

struct Exchange {
    std::deque<WorkerExchange> workers;
    std::atomic<bool> stop{};
    Wakeup news;  // reports and messages
    Wakeup host_frames;
};

}  // namespace pwoam::datapath
