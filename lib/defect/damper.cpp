// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/defect/damper.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pwoam::defect {
namespace {

using Seconds = std::chrono::duration<double>;

Findings causes_among(Findings findings) {
    Findings causes;
    for (const Finding finding : findings) {
        causes.add(finding, meaning_of(finding).defect.has_value());
    }
    return causes;
}

}  // namespace

void Damper::update(const DamperSettings& settings, Findings findings, Time now) {
    const Findings causes = causes_among(findings);
    const Findings before = std::exchange(latest_, causes);
    if (!std::exchange(was_ever_up_, was_ever_up_ || causes.empty())) {
        return;
    }
    if (const auto& dampening = settings.dampening;
        dampening && before.empty() && !causes.empty()) {
        const Seconds half_life = dampening->half_life;
        // The ceiling is the penalty that takes `max_suppress` to decay.
        const double ceiling = dampening->reuse * std::exp2(dampening->max_suppress / half_life);
        penalty_ = std::min(penalty_ * std::exp2((penalised_ - now) / half_life) + 1, ceiling);
        penalised_ = now;
        // Rounded, so that `suppress` falls in quick succession are enough.
        if (now < suppressed_until_ || std::round(penalty_) >= dampening->suppress) {
            suppressed_until_ = now + std::chrono::ceil<Duration>(
                                          half_life * std::log2(penalty_ / dampening->reuse));
        }
    }
    suppressing_ = settings.dampening && now < suppressed_until_;
    if (const Findings gone = before - causes; !gone.empty()) {
        held_ |= gone;
        held_until_ = now + settings.hold_down;
    }
    held_ = suppressing_ || now < held_until_ ? held_ - causes : Findings{};
}

std::optional<Time> Damper::deadline() const {
    if (held_.empty()) {
        return std::nullopt;
    }
    return suppressing_ ? std::max(held_until_, suppressed_until_) : held_until_;
}

}  // namespace pwoam::defect
