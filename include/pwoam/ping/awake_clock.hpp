// SPDX-License-Identifier: BSD-3-Clause
// The time by which pings are sent and judged. It stands still while its owner is stalled, so a
// stall neither uses up a timeout nor leaves a burst of probes overdue.
#pragma once

#include <algorithm>

#include "pwoam/time.hpp"

namespace pwoam::ping {

class AwakeClock {
public:
    // How long to sleep towards `deadline`. Nobody knows when in a sleep a stall began, so no
    // sleep is more than a part of the shortest timeout that the clock measures.
    Duration plan_sleep(Time deadline, Duration timeout, Time real_now) {
        constexpr Duration usual_lateness = std::chrono::milliseconds(5);
        const Duration wanted = std::clamp(deadline - now_, Duration{}, timeout / 4);
        // A new plan may cut a sleep short, but what was slept of it was no stall.
        planned_ = std::max(wanted, std::min(real_now - last_reading_, planned_));
        allowance_ = planned_ + std::min(usual_lateness, timeout / 4);
        return std::max(wanted - (real_now - last_reading_), Duration{});
    }

    Time wake(Time real_now) {
        now_ += std::min(real_now - last_reading_, allowance_);
        last_reading_ = real_now;
        return now_;
    }

private:
    Time now_{};
    Time last_reading_{};
    Duration planned_{};
    Duration allowance_{};
};

}  // namespace pwoam::ping
