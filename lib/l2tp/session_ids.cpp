// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/session_ids.hpp"

#include <algorithm>

namespace pwoam::l2tp {

void SessionIds::reserve(std::vector<Range> ranges) {
    reserved_ = std::move(ranges);
    std::ranges::sort(reserved_, {}, &Range::last);
}

std::optional<uint32_t> SessionIds::in_use(Range range) const {
    const auto found = taken_.lower_bound(range.first);
    return found != taken_.end() && *found <= range.last ? std::optional(*found) : std::nullopt;
}

uint32_t SessionIds::take(const Random& random) {
    while (true) {
        const auto id = static_cast<uint32_t>(random());
        const auto range = std::ranges::lower_bound(reserved_, id, {}, &Range::last);
        const bool is_static = range != reserved_.end() && range->first <= id;
        if (id != 0 && !is_static && taken_.insert(id).second) {
            return id;
        }
    }
}

}  // namespace pwoam::l2tp
