// SPDX-License-Identifier: BSD-3-Clause
// Spreads overdue transmissions. After a stall, or a bulk add, sending everything at once would
// overflow the peer's receive queue and leave the sessions in step with each other.
#pragma once

#include <array>
#include <bit>

#include "tick.hpp"

namespace pwoam::engine {

class Pacer {
public:
    explicit Pacer(Tick now) : refilled_(now) {}

    // A session's timer fires every `to` ticks instead of every `from`; zero for never.
    void change_period(Ticks from, Ticks to) {
        steady_rate_ += rate_of(to) - rate_of(from);
        --timers_by_width_[std::bit_width(from)];
        ++timers_by_width_[std::bit_width(to)];
    }

    // The shortest period of any session, rounded down to a power of two.
    Ticks shortest_period() const {
        unsigned width = 1;
        while (width + 1 < timers_by_width_.size() && timers_by_width_[width] == 0) {
            ++width;
        }
        return 1U << (width - 1);
    }

    uint64_t timers_per_tick() const { return steady_rate_ >> rate_shift; }

    // How many timers may be served now.
    uint64_t allowance(Tick now) {
        const uint64_t per_tick = base_per_tick + (catch_up_factor * steady_rate_ >> rate_shift);
        tokens_ = std::min(tokens_ + per_tick * (now - refilled_), per_tick * burst_ticks);
        refilled_ = now;
        return tokens_;
    }
    void spend(uint64_t timers) { tokens_ -= timers; }

    // The first tick at which there may be an allowance.
    Tick ready_at() const { return tokens_ == 0 ? refilled_ + 1 : refilled_; }

private:
    static constexpr unsigned rate_shift = 24;
    static constexpr uint64_t base_per_tick = 32;  // about a million a second
    static constexpr uint64_t catch_up_factor = 3;
    static constexpr uint64_t burst_ticks = 8;

    static uint64_t rate_of(Ticks period) { return period == 0 ? 0 : (1U << rate_shift) / period; }

    std::array<uint32_t, 33> timers_by_width_{};
    uint64_t steady_rate_ = 0;  // timers per tick, in fixed point
    uint64_t tokens_ = base_per_tick * burst_ticks;
    Tick refilled_;
};

}  // namespace pwoam::engine
