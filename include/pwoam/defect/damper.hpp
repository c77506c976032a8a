// SPDX-License-Identifier: BSD-3-Clause
// Hold-down and flap dampening. Both only prolong causes that were real: neither delays an alarm.
#pragma once

#include "pwoam/defect/findings.hpp"

namespace pwoam::defect {

// Each fall adds one to a penalty, which halves every `half_life`. From `suppress` on, the PW is
// held down until the penalty has decayed to `reuse`, and at most for `max_suppress`.
struct Dampening {
    Duration half_life = std::chrono::seconds(15);
    uint8_t suppress = 3;
    uint8_t reuse = 1;
    Duration max_suppress = std::chrono::seconds(60);

    bool operator==(const Dampening&) const = default;
};

struct DamperSettings {
    Duration hold_down{};  // how long a cause still counts after it has gone
    std::optional<Dampening> dampening;

    bool is_on() const { return hold_down > Duration{} || dampening; }
    bool operator==(const DamperSettings&) const = default;
};

// Of one PW. Nothing is held before the PW has first been up.
class Damper {
public:
    // Takes all that holds now. To be called on each change, and at the deadline.
    void update(const DamperSettings& settings, Findings findings, Time now);

    // Causes that have gone, and still count.
    Findings held() const { return held_; }
    bool is_suppressing() const { return suppressing_; }
    // When they will be let go; nothing while none is held.
    std::optional<Time> deadline() const;

private:
    Findings latest_;
    Findings held_;
    Time held_until_;
    Time suppressed_until_;
    Time penalised_;
    double penalty_ = 0;
    bool suppressing_ = false;
    bool was_ever_up_ = false;
};

}  // namespace pwoam::defect
