// SPDX-License-Identifier: BSD-3-Clause
// A token bucket in one word: the time at which the bucket will be full again.
#pragma once

#include "pwoam/time.hpp"

namespace pwoam::engine {

struct Rate {
    Duration spacing{};
    Duration burst{};

    static constexpr Rate of(uint32_t per_second, uint32_t at_once) {
        const Duration each = Duration(std::chrono::seconds(1)) / per_second;
        return {each, each * at_once};
    }
};

class Policer {
public:
    bool allows(const Rate& rate, Time now) const { return full_at_ - now < rate.burst; }
    void charge(const Rate& rate, Time now) { full_at_ = std::max(full_at_, now) + rate.spacing; }

    bool admit(const Rate& rate, Time now) {
        const bool allowed = allows(rate, now);
        if (allowed) {
            charge(rate, now);
        }
        return allowed;
    }

private:
    Time full_at_{};
};

}  // namespace pwoam::engine
