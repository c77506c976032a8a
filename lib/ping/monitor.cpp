// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/monitor.hpp"

#include <algorithm>

namespace pwoam::ping {

void Monitor::configure(const Settings& settings, Time next_probe) {
    settings_ = settings;
    next_send_ = next_probe;
    deadlines_.clear();
}

std::optional<uint16_t> Monitor::advance(Time now) {
    while (!deadlines_.empty() && deadlines_.front() <= now) {
        deadlines_.erase(deadlines_.begin());
        count_failure(Health::lost);
    }
    if (now < next_send_) {
        return std::nullopt;
    }
    // Whole intervals keep this PW's place among the others.
    next_send_ += ((now - next_send_) / settings_.interval + 1) * settings_.interval;
    deadlines_.push_back(now + settings_.timeout);
    return next_sequence_++;
}

bool Monitor::answer(uint16_t sequence, bool good) {
    const auto later_probes = static_cast<uint16_t>(next_sequence_ - 1 - sequence);
    if (later_probes >= deadlines_.size()) {
        return false;
    }
    // An answer is newer evidence than the silence of the probes before it.
    deadlines_.erase(deadlines_.begin(), deadlines_.end() - later_probes);
    if (good) {
        failures_ = 0;
        health_ = Health::working;
    } else {
        count_failure(Health::refused);
    }
    return true;
}

void Monitor::count_failure(Health verdict) {
    failures_ = std::min(failures_ + 1, settings_.threshold);
    if (failures_ == settings_.threshold) {
        health_ = verdict;
    }
}

Time Monitor::next_deadline() const {
    return deadlines_.empty() ? next_send_ : std::min(next_send_, deadlines_.front());
}

}  // namespace pwoam::ping
