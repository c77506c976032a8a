// SPDX-License-Identifier: BSD-3-Clause
// The frames that wait for room in one port's transmit queue, oldest first.
#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <array>
#include <span>

#include "pwoam/time.hpp"

namespace pwoam::datapath {

// What all the backlogs of one worker may hold together. Its pool has that many to spare.
inline constexpr size_t backlog_buffers = 8192;

class Backlog {
public:
    static constexpr size_t capacity = backlog_buffers / 2;

    size_t size() const { return end_ - begin_; }
    bool empty() const { return end_ == begin_; }

    void push(rte_mbuf* buffer, Time now) {
        buffers_[end_ % capacity] = buffer;
        since_[end_++ % capacity] = now;
    }

    // The oldest frames, as far as they lie in one piece.
    std::span<rte_mbuf*> front() {
        const size_t first = begin_ % capacity;
        return std::span(buffers_).subspan(first, std::min(size(), capacity - first));
    }
    void pop(size_t count) { begin_ += count; }

    // Frees the frames that began to wait before `limit`, and returns how many.
    size_t discard(Time limit = Time::max()) {
        const size_t before = begin_;
        for (; !empty() && since_[begin_ % capacity] < limit; ++begin_) {
            rte_pktmbuf_free(buffers_[begin_ % capacity]);
        }
        return begin_ - before;
    }

private:
    size_t begin_ = 0;
    size_t end_ = 0;
    std::array<rte_mbuf*, capacity> buffers_{};
    std::array<Time, capacity> since_{};
};

}  // namespace pwoam::datapath
