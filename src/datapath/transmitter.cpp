// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/transmitter.hpp"

#include <rte_ethdev.h>

#include <utility>

#include "datapath/frame_sizes.hpp"

namespace pwoam::datapath {

static_assert(limits::open_ports <= 32 && limits::workers <= 32);
static_assert(buffer_size(0) >= engine::Outbox::min_buffer_size);
static_assert(RTE_PKTMBUF_HEADROOM >= engine::Frame::headroom);

Transmitter::Transmitter(unsigned worker, Exchange& exchange, rte_mempool* pool,
                         engine::Counters& counters)
    : worker_(worker), exchange_(exchange), pool_(pool), counters_(counters) {
    refill_outbox();
}

Transmitter::~Transmitter() {
    rte_pktmbuf_free_bulk(outbox_buffers_.data(), outbox_.supplied);
}

void Transmitter::send(rte_mbuf* buffer) {
    Batch& batch = ports_[buffer->port].batch;
    batch.buffers[batch.count++] = buffer;
    waiting_ports_ |= 1U << buffer->port;
}

void Transmitter::hand_off(rte_mbuf* buffer, unsigned owner) {
    buffer->hash.usr = 0;
    ++handed_off_;
    pass_to_worker(buffer, owner);
}

void Transmitter::pass_to_worker(rte_mbuf* buffer, unsigned worker) {
    Batch& batch = workers_[worker];
    batch.buffers[batch.count++] = buffer;
    waiting_workers_ |= 1U << worker;
}

void Transmitter::send(rte_mbuf* buffer, const engine::Frame& frame) {
    buffer->data_off = frame.data - static_cast<uint8_t*>(buffer->buf_addr);
    buffer->data_len = frame.length;
    buffer->pkt_len = frame.length;
    buffer->port = frame.port;
    send(buffer);
}

void Transmitter::flush() {
    for (size_t i = 0; i < outbox_.used; ++i) {
        send(outbox_buffers_[i], outbox_.frames[i]);
    }
    for (; waiting_ports_ != 0; waiting_ports_ &= waiting_ports_ - 1) {
        flush_port(ports_[std::countr_zero(waiting_ports_)]);
    }
    for (; waiting_workers_ != 0; waiting_workers_ &= waiting_workers_ - 1) {
        const int worker = std::countr_zero(waiting_workers_);
        Batch& batch = workers_[worker];
        Ring<rte_mbuf*>& ring = exchange_.workers[worker].inbound[worker_];
        drop_rest(batch, ring.push({batch.buffers.data(), batch.count}), Drop::hand_off_full);
    }
    refill_outbox();
}

void Transmitter::flush_port(PortOutput& port) {
    Batch& batch = port.batch;
    const unsigned queues = port.use.queues.tx;
    if (worker_ < queues) [[likely]] {
        const size_t sent =
            rte_eth_tx_burst(port.use.ethdev, worker_, batch.buffers.data(), batch.count);
        tx_packets_ += sent;
        drop_rest(batch, sent, Drop::tx_queue_full);
    } else if (queues == 0) {
        drop_rest(batch, 0, Drop::link_down);
    } else {
        for (rte_mbuf* buffer : std::span(batch.buffers).first(std::exchange(batch.count, 0))) {
            buffer->hash.usr = 1;
            pass_to_worker(buffer, worker_ % queues);
        }
    }
}

void Transmitter::drop_rest(Batch& batch, size_t taken, Drop reason) {
    if (taken < batch.count) [[unlikely]] {
        counters_[reason] += batch.count - taken;
        rte_pktmbuf_free_bulk(&batch.buffers[taken], batch.count - taken);
    }
    batch.count = 0;
}

void Transmitter::refill_outbox() {
    const auto lend = [this](size_t from, size_t to) {
        for (size_t i = from; i < to; ++i) {
            outbox_.frames[i].data = rte_pktmbuf_mtod(outbox_buffers_[i], uint8_t*);
        }
    };
    const size_t used = std::exchange(outbox_.used, 0);
    if (used != 0 && rte_pktmbuf_alloc_bulk(pool_, outbox_buffers_.data(), used) == 0) {
        lend(0, used);
    } else if (used != 0) {
        // The pool is dry: go on with the buffers that are left.
        std::shift_left(outbox_buffers_.begin(), outbox_buffers_.end(), static_cast<int>(used));
        outbox_.supplied -= used;
        lend(0, outbox_.supplied);
    }
    if (const size_t missing = engine::max_burst - outbox_.supplied;
        missing != 0 &&
        rte_pktmbuf_alloc_bulk(pool_, &outbox_buffers_[outbox_.supplied], missing) == 0) {
        lend(std::exchange(outbox_.supplied, engine::max_burst), engine::max_burst);
    }
}

}  // namespace pwoam::datapath
