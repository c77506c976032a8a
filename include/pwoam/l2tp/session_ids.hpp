// SPDX-License-Identifier: BSD-3-Clause
// The session IDs of a whole node. They are random, so that they are hard to guess and a new
// session does not take the packets of an old one.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <vector>

namespace pwoam::l2tp {

using Random = std::function<uint64_t()>;

class SessionIds {
public:
    struct Range {
        uint32_t first;
        uint32_t last;
    };

    // Keeps clear of these, the IDs of static sessions. They do not overlap.
    void reserve(std::vector<Range> ranges);
    std::optional<uint32_t> in_use(Range range) const;

    uint32_t take(const Random& random);
    void release(uint32_t id) { taken_.erase(id); }

private:
    std::vector<Range> reserved_;
    std::set<uint32_t> taken_;
};

}  // namespace pwoam::l2tp
