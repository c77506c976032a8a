// SPDX-License-Identifier: BSD-3-Clause
// Jitter that keeps sessions which lie together in memory together in time.
//
// With a draw of its own for each session, a million sessions fall due in random order, and each
// costs a miss in the cache and the TLB. So neighbouring slots form a cohort. For each round the
// cohort draws a grid of instants, one jitter window apart, and each session sends at the one
// instant that lies in its own window. The grid's phase is uniform and new each round, so every
// interval of every session is as random as RFC 5880 section 6.8.7 asks. But sessions that come
// near each other meet, and stay together.
#pragma once

#include "pwoam/engine/frame.hpp"
#include "tick.hpp"

namespace pwoam::engine {

// Serves one burst of timers.
class Cohorts {
public:
    // A cohort is no larger than what leaves in one tick anyway, so it adds no burst on the wire.
    Cohorts(uint64_t seed, Tick now, uint64_t timers_per_tick)
        : seed_(seed),
          now_(now),
          shift_(std::bit_width(std::clamp<uint64_t>(timers_per_tick, 1, max_burst)) - 1) {}

    // Where in its window, in 256ths, a session that sends now sends next.
    uint8_t draw(Slot slot, Ticks window) {
        const uint64_t cohort = uint64_t{slot >> shift_} << 32 | window;
        if (cohort != cohort_) {
            cohort_ = cohort;
            // At most two windows long, so no session sends twice in a round.
            const uint32_t round = now_ >> std::bit_width(window);
            const auto grid = static_cast<uint32_t>(mix(mix(seed_ + cohort) + round));
            draw_ = static_cast<uint8_t>((grid - now_ * (UINT32_MAX / std::max(window, 1U))) >> 24);
        }
        return draw_;
    }

private:
    static uint64_t mix(uint64_t value) {
        value = (value ^ value >> 32) * 0x9e3779b97f4a7c15;
        value = (value ^ value >> 29) * 0xbf58476d1ce4e5b9;
        return value ^ value >> 32;
    }

    uint64_t seed_;
    Tick now_;
    unsigned shift_;
    uint64_t cohort_ = UINT64_MAX;
    uint8_t draw_ = 0;
};

}  // namespace pwoam::engine
