// SPDX-License-Identifier: BSD-3-Clause
// A worker's longest stall of late, which may explain a session that falls.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pwoam/time.hpp"

namespace pwoam::datapath {

class RecentStall {
public:
    void add(Duration length, Time ended) {
        if (const int64_t period = period_of(ended); period != period_) {
            earlier_ = period == period_ + 1 ? latest_ : Duration{};
            latest_ = {};
            period_ = period;
        }
        latest_ = std::max(latest_, length);
    }

    // A stall is remembered for between one and two periods.
    Duration longest(Time now) const {
        const int64_t age = period_of(now) - period_;
        if (age == 0) {
            return std::max(earlier_, latest_);
        }
        return age == 1 ? latest_ : Duration{};
    }

private:
    // A peer that has lost us says so once a second, and a full queue may have dropped the first.
    static int64_t period_of(Time time) {
        return time.time_since_epoch() / std::chrono::milliseconds(1250);
    }

    int64_t period_ = 0;
    Duration latest_{};
    Duration earlier_{};
};

}  // namespace pwoam::datapath
