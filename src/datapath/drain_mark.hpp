// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "pwoam/engine/frame.hpp"
#include "pwoam/time.hpp"

namespace pwoam::datapath {

// The time up to which a queue is known to have been read. Under a flood the queue is never empty,
// but once as many frames as it can hold have been read, the ones before the mark are through.
class DrainMark {
public:
    // `polled_at` was read before the poll that returned `count` frames.
    Time update(Time polled_at, size_t count) {
        if (count < engine::max_burst) {
            read_since_mark_ = 0;
            laps_ = 0;
            return drained_until_ = polled_at;
        }
        if (read_since_mark_ == 0) {
            mark_ = polled_at;
        }
        read_since_mark_ += count;
        if (read_since_mark_ >= longest_queue) {
            read_since_mark_ = 0;
            drained_until_ = mark_;
            ++laps_;
        }
        return drained_until_;
    }

    // Frames have long come faster than they are read, so the queue is probably losing some. One
    // queue's worth is only what a stall leaves behind.
    bool overrun() const { return laps_ >= 2; }

private:
    static constexpr size_t longest_queue = 16384;  // a memif ring

    Time drained_until_;
    Time mark_;
    size_t read_since_mark_ = 0;
    size_t laps_ = 0;  // of longest_queue frames, since the queue was last empty
};

}  // namespace pwoam::datapath
