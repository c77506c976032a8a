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
    bool allows(const Rate& rate, Time now) const { return debt(rate, now) < rate.burst; }
    void charge(const Rate& rate, Time now) { full_at_ = now + debt(rate, now) + rate.spacing; }

    bool admit(const Rate& rate, Time now) {
        const bool allowed = allows(rate, now);
        if (allowed) {
            charge(rate, now);
        }
        return allowed;
    }

private:
    // More than this rate can run up is left from a slower one, and is forgiven.
    Duration debt(const Rate& rate, Time now) const {
        const Duration owed = full_at_ - now;
        return owed < Duration::zero() || owed > rate.burst + rate.spacing ? Duration::zero()
                                                                           : owed;
    }

    Time full_at_{};
};

}  // namespace pwoam::engine
