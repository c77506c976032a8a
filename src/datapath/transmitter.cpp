// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/transmitter.hpp"

#include <rte_ethdev.h>

#include <utility>

#include "datapath/frame_sizes.hpp"

namespace pwoam::datapath {

static_assert(limits::open_ports <= 32 && limits::workers <= 32);
static_assert(buffer_size(0) >= engine::Outbox::min_buffer_size);
static_assert(RTE_PKTMBUF_HEADROOM >= engine::Frame::headroom);

namespace {

// Bounds how long a port that takes nothing keeps buffers, and how stale a frame can leave.
constexpr Duration longest_wait = std::chrono::milliseconds(250);

// By rank: a frame joins a backlog, or a ring to another worker, only while that holds fewer.
constexpr std::array<size_t, 6> backlog_limits{0, 256, 0, 0, 1024, Backlog::capacity};
constexpr std::array<size_t, 6> ring_limits{2048, 2560, 2048, 3072, 3328, hand_off_ring_size};

// The frame lies in the buffer.
void describe(rte_mbuf* buffer, const engine::Frame& frame, Rank rank) {
    buffer->data_off = frame.data - static_cast<uint8_t*>(buffer->buf_addr);
    buffer->data_len = frame.length;
    buffer->pkt_len = frame.length;
    buffer->port = frame.port;
    buffer->hash.usr = static_cast<uint32_t>(rank);
}

}  // namespace

Transmitter::Transmitter(unsigned worker, Exchange& exchange, rte_mempool* pool,
                         engine::Counters& counters)
    : worker_(worker), exchange_(exchange), pool_(pool), counters_(counters) {
    refill_outbox();
}

Transmitter::~Transmitter() {
    rte_pktmbuf_free_bulk(outbox_buffers_.data(), outbox_.supplied);
    rte_pktmbuf_free_bulk(spares_.data(), spare_count_);
    for (PortOutput& port : ports_) {
        port.backlog.discard();
    }
}

void Transmitter::use_port(const UsePort& order) {
    PortOutput& port = ports_[order.port];
    port.use = order;
    counters_[Drop::link_down] += port.backlog.discard();
    backlogged_ports_ &= ~(1U << order.port);
}

void Transmitter::send(rte_mbuf* buffer) {
    Batch& batch = ports_[buffer->port].batch;
    batch.buffers[batch.count++] = buffer;
    waiting_ports_ |= 1U << buffer->port;
}

void Transmitter::hand_off(rte_mbuf* buffer, const engine::Frame& frame) {
    const bool is_data = frame.type == wire::ChannelType::data;
    buffer->hash.usr = static_cast<uint32_t>(is_data ? Rank::inbound_data : Rank::inbound_oam);
    ++handed_off_;
    pass_to_worker(buffer, frame.owner);
}

void Transmitter::pass_to_worker(rte_mbuf* buffer, unsigned worker) {
    Batch& batch = workers_[worker];
    batch.buffers[batch.count++] = buffer;
    waiting_workers_ |= 1U << worker;
}

void Transmitter::send(rte_mbuf* buffer, const engine::Frame& frame, Rank rank) {
    describe(buffer, frame, rank);
    send(buffer);
}

void Transmitter::release(std::span<rte_mbuf*> buffers) {
    rte_mbuf** spare = spares_.data() + spare_count_;
    size_t to_free = 0;
    for (rte_mbuf* buffer : buffers) {
        if (spare != spares_.end() && buffer->pool == pool_ && RTE_MBUF_DIRECT(buffer) &&
            rte_mbuf_refcnt_read(buffer) == 1) [[likely]] {
            buffer->ol_flags = 0;
            *spare++ = buffer;
        } else {
            buffers[to_free++] = buffer;
        }
    }
    spare_count_ = spare - spares_.data();
    if (to_free != 0) {
        rte_pktmbuf_free_bulk(buffers.data(), to_free);
    }
}

// In runs of one port.
void Transmitter::queue_outbox(Rank rank) {
    const size_t used = outbox_.used;
    for (size_t i = 0; i < used;) {
        const uint8_t port = outbox_.frames[i].port;
        Batch& batch = ports_[port].batch;
        size_t count = batch.count;
        for (; i < used && outbox_.frames[i].port == port; ++i) {
            rte_mbuf* buffer = outbox_buffers_[i];
            describe(buffer, outbox_.frames[i], rank);
            batch.buffers[count++] = buffer;
        }
        batch.count = count;
        waiting_ports_ |= 1U << port;
    }
}

void Transmitter::flush(Time now, Rank of_outbox) {
    queue_outbox(of_outbox);
    waiting_ports_ |= backlogged_ports_;
    for (; waiting_ports_ != 0; waiting_ports_ &= waiting_ports_ - 1) {
        flush_port(std::countr_zero(waiting_ports_), now);
    }
    for (; waiting_workers_ != 0; waiting_workers_ &= waiting_workers_ - 1) {
        flush_worker(std::countr_zero(waiting_workers_));
    }
    refill_outbox();
}

void Transmitter::flush_port(unsigned index, Time now) {
    PortOutput& port = ports_[index];
    Batch& batch = port.batch;
    const unsigned queues = port.use.queues.tx;
    if ((backlogged_ports_ >> index & 1U) != 0) [[unlikely]] {
        flush_behind_backlog(index, now);
    } else if (worker_ < queues) [[likely]] {
        const size_t sent = transmit(port, {batch.buffers.data(), batch.count});
        if (sent < batch.count) [[unlikely]] {
            hold_or_drop(index, sent, now);
        }
    } else if (queues == 0) {
        drop_rest(batch, 0, Drop::link_down);
    } else {
        for (rte_mbuf* buffer : std::span(batch.buffers).first(batch.count)) {
            pass_to_worker(buffer, worker_ % queues);
        }
    }
    batch.count = 0;
}

size_t Transmitter::transmit(const PortOutput& port, std::span<rte_mbuf*> buffers) {
    const size_t sent = rte_eth_tx_burst(port.use.ethdev, worker_, buffers.data(), buffers.size());
    tx_packets_ += sent;
    return sent;
}

[[gnu::noinline]] void Transmitter::flush_behind_backlog(unsigned index, Time now) {
    PortOutput& port = ports_[index];
    Backlog& backlog = port.backlog;
    // Two batches' worth: more than can join in one flush, and too few to hold up the loop.
    const std::span<rte_mbuf*> oldest = backlog.front();
    backlog.pop(transmit(port, oldest.first(std::min(oldest.size(), 4 * engine::max_burst))));
    counters_[Drop::tx_queue_full] += backlog.discard(now - longest_wait);

    size_t sent = 0;
    if (backlog.empty()) {
        backlogged_ports_ &= ~(1U << index);
        sent = transmit(port, {port.batch.buffers.data(), port.batch.count});
    }
    hold_or_drop(index, sent, now);
}

[[gnu::noinline]] void Transmitter::hold_or_drop(unsigned index, size_t taken, Time now) {
    Backlog& backlog = ports_[index].backlog;
    Batch& batch = ports_[index].batch;
    // A port gets half of what the others leave, so those that are stuck never hold it all.
    size_t spare = backlog_buffers;
    for (uint32_t others = backlogged_ports_ & ~(1U << index); others != 0; others &= others - 1) {
        spare -= ports_[std::countr_zero(others)].backlog.size();
    }
    size_t refused = 0;
    for (rte_mbuf* buffer : std::span(batch.buffers).first(batch.count).subspan(taken)) {
        if (backlog.size() < backlog_limits[buffer->hash.usr] * spare / backlog_buffers) {
            backlog.push(buffer, now);
            backlogged_ports_ |= 1U << index;
        } else {
            batch.buffers[refused++] = buffer;
        }
    }
    batch.count = refused;
    drop_rest(batch, 0, Drop::tx_queue_full);
}

void Transmitter::flush_worker(unsigned worker) {
    Batch& batch = workers_[worker];
    Ring<rte_mbuf*>& ring = exchange_.workers[worker].inbound[worker_];
    size_t admitted = batch.count;
    if (const size_t held = hand_off_ring_size - ring.room(); held >= ring_limits[0]) [[unlikely]] {
        admitted = 0;
        for (rte_mbuf*& buffer : std::span(batch.buffers).first(batch.count)) {
            if (held < ring_limits[buffer->hash.usr]) {
                std::swap(batch.buffers[admitted++], buffer);
            }
        }
    }
    drop_rest(batch, ring.push({batch.buffers.data(), admitted}), Drop::hand_off_full);
}

void Transmitter::drop_rest(Batch& batch, size_t taken, Drop reason) {
    if (taken < batch.count) [[unlikely]] {
        counters_[reason] += batch.count - taken;
        rte_pktmbuf_free_bulk(&batch.buffers[taken], batch.count - taken);
    }
    batch.count = 0;
}

// All or none.
bool Transmitter::take_blanks(std::span<rte_mbuf*> buffers) {
    const size_t reused = std::min(spare_count_, buffers.size());
    if (reused < buffers.size() &&
        rte_pktmbuf_alloc_bulk(pool_, &buffers[reused], buffers.size() - reused) != 0) {
        return false;
    }
    spare_count_ -= reused;
    std::copy_n(spares_.begin() + spare_count_, reused, buffers.begin());
    return true;
}

void Transmitter::refill_outbox() {
    const auto lend = [this](size_t from, size_t to) {
        for (size_t i = from; i < to; ++i) {
            outbox_.frames[i].data =
                static_cast<uint8_t*>(outbox_buffers_[i]->buf_addr) + RTE_PKTMBUF_HEADROOM;
        }
    };
    const size_t used = std::exchange(outbox_.used, 0);
    if (used != 0 && take_blanks(std::span(outbox_buffers_).first(used))) {
        lend(0, used);
    } else if (used != 0) {
        // The pool is dry: go on with the buffers that are left.
        std::shift_left(outbox_buffers_.begin(), outbox_buffers_.end(), static_cast<int>(used));
        outbox_.supplied -= used;
        lend(0, outbox_.supplied);
    }
    if (outbox_.supplied < engine::max_burst &&
        take_blanks(std::span(outbox_buffers_).subspan(outbox_.supplied))) {
        lend(std::exchange(outbox_.supplied, engine::max_burst), engine::max_burst);
    }
}

}  // namespace pwoam::datapath
