// SPDX-License-Identifier: BSD-3-Clause
// The poll loop around one engine. All of it runs on the worker's own thread.
#pragma once

#include "datapath/capture_tap.hpp"
#include "datapath/drain_mark.hpp"
#include "datapath/recent_stall.hpp"
#include "datapath/transmitter.hpp"
#include "pwoam/engine/engine.hpp"

namespace pwoam::datapath {

class Worker {
public:
    Worker(unsigned index, Exchange& exchange, engine::Engine& engine, rte_mempool* pool,
           bool busy_poll);

    // Returns when Exchange::stop is set.
    void run();

private:
    struct Input {
        uint8_t port = 0;
        uint16_t ethdev = 0;
        DrainMark drained;
    };
    using Burst = std::array<rte_mbuf*, engine::max_burst>;

    // Each of these returns how many things it did.
    size_t poll();
    size_t poll_ports();
    size_t poll_other_workers();
    size_t run_timers();
    size_t obey_orders();
    size_t send_reports();

    void receive(std::span<rte_mbuf*> buffers);
    void deliver(const engine::Frame& frame);
    void pass_to_host(const engine::Frame& frame);
    // `build` is given an empty buffer.
    void send_built(Rank rank, const auto& build);
    void obey(const SendMessage& order);
    void obey(const SendFrame& order);
    void obey(const engine::Command& command) { engine_.apply(command, now_); }
    void obey(const UsePort& order);
    void obey(const SetCapture& order);
    void obey(const Settle& order);
    void obey(const ReadStats& order);
    void obey(const ReadSessionCounters& order);
    void obey(const ClearSessionCounters& order);

    void read_clock(Duration planned_sleep = {});
    void rest();

    unsigned index_;
    Exchange& exchange_;
    WorkerExchange& own_;
    engine::Engine& engine_;
    bool busy_poll_;
    Transmitter transmitter_;
    CaptureTap tap_;

    Time now_;
    Time heard_until_;
    uint32_t overrun_ports_ = 0;
    size_t answers_ = 0;  // that have not yet earned a poll
    Time last_arrival_;
    std::optional<Time> settling_until_;
    uint64_t orders_done_ = 0;
    WorkerStats stats_;
    RecentStall recent_stall_;

    std::array<engine::Frame, engine::max_burst> frames_;
    size_t input_count_ = 0;
    std::array<Input, limits::open_ports> inputs_;
    std::array<DrainMark, limits::workers> inbound_drained_;
};

}  // namespace pwoam::datapath
