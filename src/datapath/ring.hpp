// SPDX-License-Identifier: BSD-3-Clause
// An rte_ring of plain values, with one producer and one consumer.
#pragma once

#include <rte_malloc.h>
#include <rte_ring.h>

#include <memory>
#include <span>
#include <stdexcept>

namespace pwoam::datapath {

template <typename Value>
class Ring {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): a Value may be a pointer
    static constexpr unsigned value_size = sizeof(Value);
    static_assert(std::is_trivially_copyable_v<Value> && value_size % 4 == 0);

public:
    // `size` is a power of two; the ring holds one value less.
    Ring(unsigned size, int numa_node)
        : ring_(static_cast<rte_ring*>(
                    rte_zmalloc_socket("ring", rte_ring_get_memsize_elem(value_size, size),
                                       RTE_CACHE_LINE_SIZE, numa_node)),
                rte_free) {
        if (!ring_ || rte_ring_init(ring_.get(), "", size, RING_F_SP_ENQ | RING_F_SC_DEQ) != 0) {
            throw std::runtime_error("not enough DPDK memory for a ring");
        }
    }

    // Both return how many values they moved.
    size_t push(std::span<const Value> values) {
        return rte_ring_sp_enqueue_burst_elem(ring_.get(), std::as_bytes(values).data(), value_size,
                                              values.size(), nullptr);
    }
    size_t pop(std::span<Value> values) {
        return rte_ring_sc_dequeue_burst_elem(ring_.get(), std::as_writable_bytes(values).data(),
                                              value_size, values.size(), nullptr);
    }

    size_t room() const { return ring_->capacity - count(); }
    bool empty() const { return count() == 0; }

private:
    // For the producer or the consumer. rte_ring_count() reads the other's tail without an atomic.
    uint32_t count() const {
        return __atomic_load_n(&ring_->prod.tail, __ATOMIC_RELAXED) -
               __atomic_load_n(&ring_->cons.tail, __ATOMIC_RELAXED);
    }

    std::unique_ptr<rte_ring, void (*)(void*)> ring_;
};

}  // namespace pwoam::datapath
