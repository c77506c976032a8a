// SPDX-License-Identifier: BSD-3-Clause
// The labels that LDP gives to PWs, one space for all peers.
#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "pwoam/limits.hpp"
#include "pwoam/time.hpp"

namespace pwoam::ldp {

struct LabelRange {
    uint32_t first = limits::min_label;
    uint32_t last = limits::max_label;
};

// Works from the top down, away from where static labels usually are, and comes back to a freed
// label only after all others.
class LabelAllocator {
public:
    // Packets may still be on their way with a freed label (RFC 8077 section 7.4).
    static constexpr std::chrono::minutes rest{2};

    // Until this is called there are no labels. Those already allotted stay valid.
    void configure(LabelRange range, std::span<const LabelRange> reserved);

    std::optional<uint32_t> allot(Time now);
    void free(uint32_t label, Time now);
    bool has_free(Time now);
    bool is_allotted(uint32_t label) const { return uses_[label] == Use::allotted; }
    LabelRange range() const { return range_; }

private:
    enum class Use : uint8_t { none, allotted, resting };
    struct Resting {
        Time until;
        uint32_t label;
    };

    bool is_free(uint32_t label) const { return ours_[label] && uses_[label] == Use::none; }

    LabelRange range_;
    std::vector<bool> ours_ = std::vector<bool>(limits::max_label + 1);
    std::vector<Use> uses_ = std::vector<Use>(limits::max_label + 1);
    std::deque<Resting> resting_;
    size_t free_count_ = 0;
    uint32_t next_ = limits::max_label;
};

}  // namespace pwoam::ldp
