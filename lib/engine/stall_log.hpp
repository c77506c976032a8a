// SPDX-License-Identifier: BSD-3-Clause
// The latest periods in which the host did not poll.
#pragma once

#include <array>

#include "tick.hpp"

namespace pwoam::engine {

class StallLog {
public:
    void add(Time from, Time to) { stalls_[next_++ % stalls_.size()] = {from, to}; }

    // Stalls shorter than `negligible` are left out.
    Duration stalled_since(Time start, Duration negligible) const {
        Duration total{};
        for (size_t age = 0; age < std::min(next_, stalls_.size()); ++age) {
            const Stall& stall = stalls_[(next_ - 1 - age) % stalls_.size()];
            if (stall.to <= start) {
                break;
            }
            if (stall.to - stall.from >= negligible) {
                total += stall.to - std::max(stall.from, start);
            }
        }
        return total;
    }

private:
    struct Stall {
        Time from;
        Time to;
    };
    std::array<Stall, 64> stalls_{};
    size_t next_ = 0;
};

}  // namespace pwoam::engine
