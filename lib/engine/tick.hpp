// SPDX-License-Identifier: BSD-3-Clause
// The engine's compact unit of time: 32.768 us. It wraps after 39 hours, so ticks are only ever
// subtracted, never compared.
#pragma once

#include <algorithm>

#include "pwoam/time.hpp"

namespace pwoam::engine {

using Tick = uint32_t;
using Ticks = uint32_t;

inline constexpr unsigned tick_shift = 15;
inline constexpr Duration tick_length{1 << tick_shift};

constexpr Tick tick_of(Time time) {
    return static_cast<Tick>(time.time_since_epoch().count() >> tick_shift);
}

// Rounded down, and capped at nine hours, well inside the wrap.
constexpr Ticks ticks_in(Duration duration) {
    return static_cast<Ticks>(std::min<int64_t>(duration.count() >> tick_shift, 1 << 30));
}

// Negative if `to` is the earlier one.
constexpr int32_t ticks_between(Tick from, Tick to) {
    return static_cast<int32_t>(to - from);
}

}  // namespace pwoam::engine
