// SPDX-License-Identifier: BSD-3-Clause
// A worker's way out: to its own transmit queues, or to the rings of other workers.
#pragma once

#include "datapath/exchange.hpp"
#include "pwoam/engine/frame.hpp"

namespace pwoam::datapath {

class Transmitter {
public:
    Transmitter(unsigned worker, Exchange& exchange, rte_mempool* pool, engine::Counters& counters);
    Transmitter(const Transmitter&) = delete;
    Transmitter& operator=(const Transmitter&) = delete;
    ~Transmitter();

    void use_port(const UsePort& order) { ports_[order.port].use = order; }

    engine::Outbox& outbox() { return outbox_; }

    // At most max_burst of these between two flushes. `buffer->port` holds our own port number.
    void send(rte_mbuf* buffer);
    // The frame lies in the buffer.
    void send(rte_mbuf* buffer, const engine::Frame& frame);
    void hand_off(rte_mbuf* buffer, unsigned owner);
    // Whether a frame from another worker is to be sent as it is, for want of a queue there.
    static bool is_outbound(const rte_mbuf* buffer) { return buffer->hash.usr != 0; }

    // Sends the outbox and all that waits, and refills the outbox.
    void flush();

    uint64_t tx_packets() const { return tx_packets_; }
    uint64_t handed_off() const { return handed_off_; }

private:
    struct Batch {
        size_t count = 0;
        std::array<rte_mbuf*, 2 * engine::max_burst> buffers;
    };
    struct PortOutput {
        UsePort use{};
        Batch batch;
    };

    void flush_port(PortOutput& port);
    void pass_to_worker(rte_mbuf* buffer, unsigned worker);
    void drop_rest(Batch& batch, size_t taken, Drop reason);
    void refill_outbox();

    unsigned worker_;
    Exchange& exchange_;
    rte_mempool* pool_;
    engine::Counters& counters_;
    uint64_t tx_packets_ = 0;
    uint64_t handed_off_ = 0;

    engine::Outbox outbox_;
    std::array<rte_mbuf*, engine::max_burst> outbox_buffers_{};

    // One bit for each batch that is not empty.
    uint32_t waiting_ports_ = 0;
    uint32_t waiting_workers_ = 0;
    std::array<PortOutput, limits::open_ports> ports_;
    std::array<Batch, limits::workers> workers_;
};

}  // namespace pwoam::datapath
