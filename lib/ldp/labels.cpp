// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ldp/labels.hpp"

#include <algorithm>

namespace pwoam::ldp {

void LabelAllocator::configure(LabelRange range, std::span<const LabelRange> reserved) {
    const auto mark = [&](LabelRange labels, bool ours) {
        std::fill(ours_.begin() + labels.first, ours_.begin() + labels.last + 1, ours);
    };
    range_ = range;
    mark({}, false);
    mark(range, true);
    for (const LabelRange labels : reserved) {
        mark(labels, false);
    }
    free_count_ = 0;
    for (uint32_t label = range.first; label <= range.last; ++label) {
        free_count_ += is_free(label) ? 1 : 0;
    }
}

std::optional<uint32_t> LabelAllocator::allot(Time now) {
    if (!has_free(now)) {
        return std::nullopt;
    }
    while (!is_free(next_)) {
        next_ = next_ > range_.first && next_ <= range_.last ? next_ - 1 : range_.last;
    }
    uses_[next_] = Use::allotted;
    --free_count_;
    return next_--;
}

void LabelAllocator::free(uint32_t label, Time now) {
    uses_[label] = Use::resting;
    resting_.push_back({now + rest, label});
}

bool LabelAllocator::has_free(Time now) {
    for (; !resting_.empty() && resting_.front().until <= now; resting_.pop_front()) {
        const uint32_t label = resting_.front().label;
        uses_[label] = Use::none;
        free_count_ += is_free(label) ? 1 : 0;
    }
    return free_count_ > 0;
}

}  // namespace pwoam::ldp
