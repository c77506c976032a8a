// SPDX-License-Identifier: BSD-3-Clause
// The library reads no clock: every call that needs the time takes it as an argument.
#pragma once

#include <chrono>
#include <cstdint>

namespace pwoam {

using Duration = std::chrono::nanoseconds;

// A reading of any monotonic clock that the caller chooses.
struct CallerClock {};
using Time = std::chrono::time_point<CallerClock, Duration>;

// An interval as BFD carries it.
using Interval = std::chrono::duration<uint32_t, std::micro>;

}  // namespace pwoam
