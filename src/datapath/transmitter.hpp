// SPDX-License-Identifier: BSD-3-Clause
// A worker's way out: to its own transmit queues, or to the rings of other workers.
#pragma once

#include "datapath/backlog.hpp"
#include "datapath/exchange.hpp"
#include "pwoam/engine/frame.hpp"

namespace pwoam::datapath {

// Where room is short, the lower ranks give way. A buffer carries its rank in `hash.usr`.
enum class Rank : uint8_t {
    customer,
    host,
    inbound_data,  // received, and on its way to the worker that owns its PW
    inbound_oam,   // the same, unless it is surely a customer's
    oam,           // pings, status, CFM, and whatever a peer can make us send by asking
    periodic       // our own BFD and S-BFD
};

class Transmitter {
public:
    Transmitter(unsigned worker, Exchange& exchange, rte_mempool* pool, engine::Counters& counters);
    Transmitter(const Transmitter&) = delete;
    Transmitter& operator=(const Transmitter&) = delete;
    ~Transmitter();

    void use_port(const UsePort& order);

    engine::Outbox& outbox() { return outbox_; }

    // At most max_burst of these three between two flushes. The frame lies in the buffer.
    void send(rte_mbuf* buffer, const engine::Frame& frame, Rank rank);
    // For a frame from another worker; `buffer->port` holds our own port number.
    void send(rte_mbuf* buffer);
    void hand_off(rte_mbuf* buffer, const engine::Frame& frame);
    // Whether a frame from another worker is to be sent as it is, for want of a queue there.
    static bool is_outbound(const rte_mbuf* buffer) {
        return rank_of(buffer) != Rank::inbound_data && rank_of(buffer) != Rank::inbound_oam;
    }

    // Takes received buffers of one segment that are done with. Filling the outbox from them saves
    // a trip to the pool and back.
    void release(std::span<rte_mbuf*> buffers);

    // Sends the backlogs, all that waits and the outbox, and refills the outbox.
    void flush(Time now, Rank of_outbox);
    bool has_backlog() const { return backlogged_ports_ != 0; }
    // Such a worker must flush even when it has nothing new to send.
    bool needs_flush() const { return has_backlog() || outbox_.supplied < engine::max_burst; }

    uint64_t tx_packets() const { return tx_packets_; }
    uint64_t handed_off() const { return handed_off_; }
    unsigned pool_size() const { return pool_->size; }
    // The outbox's blank buffers, and the spare ones, count as free.
    unsigned buffers_in_use() const {
        const auto blank = static_cast<unsigned>(outbox_.supplied + spare_count_);
        return std::max(rte_mempool_in_use_count(pool_), blank) - blank;
    }

private:
    struct Batch {
        size_t count = 0;
        std::array<rte_mbuf*, 2 * engine::max_burst> buffers;
    };
    struct PortOutput {
        UsePort use{};
        Batch batch;
        Backlog backlog;
    };

    static Rank rank_of(const rte_mbuf* buffer) { return static_cast<Rank>(buffer->hash.usr); }

    void queue_outbox(Rank rank);
    void flush_port(unsigned index, Time now);
    size_t transmit(const PortOutput& port, std::span<rte_mbuf*> buffers);
    void flush_behind_backlog(unsigned index, Time now);
    void hold_or_drop(unsigned index, size_t taken, Time now);
    void flush_worker(unsigned worker);
    void pass_to_worker(rte_mbuf* buffer, unsigned worker);
    void drop_rest(Batch& batch, size_t taken, Drop reason);
    bool take_blanks(std::span<rte_mbuf*> buffers);
    void refill_outbox();

    unsigned worker_;
    Exchange& exchange_;
    rte_mempool* pool_;
    engine::Counters& counters_;
    uint64_t tx_packets_ = 0;
    uint64_t handed_off_ = 0;

    engine::Outbox outbox_;
    std::array<rte_mbuf*, engine::max_burst> outbox_buffers_{};
    size_t spare_count_ = 0;
    std::array<rte_mbuf*, 4 * engine::max_burst> spares_{};

    // One bit for each batch that is not empty.
    uint32_t waiting_ports_ = 0;
    uint32_t waiting_workers_ = 0;
    uint32_t backlogged_ports_ = 0;
    std::array<PortOutput, limits::open_ports> ports_;
    std::array<Batch, limits::workers> workers_;
};

}  // namespace pwoam::datapath
