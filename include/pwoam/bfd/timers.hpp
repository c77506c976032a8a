// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "pwoam/time.hpp"

namespace pwoam::bfd {

inline constexpr Interval min_interval = std::chrono::milliseconds(1);
inline constexpr Interval max_interval = std::chrono::minutes(1);

// What one end asks for (RFC 5880 section 4.1).
struct Timers {
    Interval desired_tx = std::chrono::seconds(1);
    Interval required_rx = std::chrono::seconds(1);
    uint8_t multiplier = 3;

    bool operator==(const Timers&) const = default;
};

// Section 6.8.3: while not Up, send no faster than once a second.
inline Timers slowed(Timers timers) {
    timers.desired_tx = std::max<Interval>(timers.desired_tx, std::chrono::seconds(1));
    return timers;
}

}  // namespace pwoam::bfd
