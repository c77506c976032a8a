// SPDX-License-Identifier: BSD-3-Clause
// The labels that end at this node: the explicit nulls, and those of its tunnels.
#pragma once

#include <algorithm>
#include <array>

#include "pwoam/limits.hpp"
#include "pwoam/wire/mpls.hpp"

namespace pwoam::engine {

struct PoppedLabels {
    void set(uint32_t label, bool ends_here) {
        uint32_t& word = bits[label / 32];
        word = ends_here ? word | 1U << label % 32 : word & ~(1U << label % 32);
        lowest = std::min(lowest, label);
        highest = std::max(highest, label);
    }

    bool has(uint32_t label) const {
        if (label < limits::min_label) {
            return label == wire::label::ipv4_explicit_null ||
                   label == wire::label::ipv6_explicit_null;
        }
        return label >= lowest && label <= highest && (bits[label / 32] >> label % 32 & 1) != 0;
    }

    // No tunnel label lies outside these, which spares most PW labels a read of the bitmap.
    uint32_t lowest = limits::max_label;
    uint32_t highest = 0;
    std::array<uint32_t, (limits::max_label + 1) / 32> bits{};
};

}  // namespace pwoam::engine
