// SPDX-License-Identifier: BSD-3-Clause
// A timer that fires late means that the daemon was stopped or busy. What the peer sent meanwhile
// may still be on its way through a worker, a TAP and the kernel, so silence is not judged at once.
#pragma once

#include <algorithm>

#include "pwoam/time.hpp"

namespace pwoam::control {

class CatchUp {
public:
    void expect_turn(Time deadline, Time now) { expected_ = std::max(deadline, now); }

    // How long to go on reading before the timers are looked at. Each turn is put off only once.
    Duration rest(Time now) {
        if (now - usual_lateness > expected_) {
            expected_ = Time::max();
            until_ = now + reading_time;
        }
        return std::max(until_ - now, Duration{});
    }

private:
    static constexpr std::chrono::milliseconds usual_lateness{20};
    static constexpr std::chrono::milliseconds reading_time{50};

    Time expected_ = Time::max();
    Time until_;
};

}  // namespace pwoam::control
