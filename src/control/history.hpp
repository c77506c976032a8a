// SPDX-License-Identifier: BSD-3-Clause
// The latest changes of one PW, in as few bytes as a million PWs need.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "control/views.hpp"

namespace pwoam::control {

// A bit for each defect state.
using DefectBits = uint8_t;

inline DefectBits bit_of(defect::Defect defect) {
    return static_cast<DefectBits>(1U << static_cast<unsigned>(defect));
}

inline DefectBits defect_bits(const defect::Assessment& assessment) {
    DefectBits bits = 0;
    for (const defect::Defect defect : defect::all_defects) {
        if (assessment.holds(defect)) {
            bits |= bit_of(defect);
        }
    }
    return bits;
}

// The state that a PW entered.
class PwChange {
public:
    enum class Manner : uint8_t {
        plain,
        flapped,  // it fell and recovered between two reports
        held,     // the cause is gone, but kept by hold-down or dampening
    };

    PwChange() = default;
    PwChange(WallTime time, const defect::Assessment& state, Manner manner = Manner::plain)
        : micros_(std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch()).count()),
          cause_(static_cast<uint64_t>(state.decisive())),
          defects_(defect_bits(state)),
          manner_(static_cast<uint64_t>(manner)) {}

    WallTime time() const { return WallTime(std::chrono::microseconds(uint64_t{micros_})); }
    defect::Finding cause() const { return static_cast<defect::Finding>(cause_); }
    DefectBits defects() const { return defects_; }
    Manner manner() const { return static_cast<Manner>(manner_); }

private:
    static_assert(defect::finding_count <= 64 && defect::all_defects.size() <= 4);

    uint64_t micros_ : 52 = 0;  // lasts until the year 2112
    uint64_t cause_ : 6 = 0;
    uint64_t defects_ : 4 = 0;
    uint64_t manner_ : 2 = 0;
};

// One pointer until the first add().
class History {
public:
    static constexpr size_t depth = 8;

    bool empty() const { return kept_ == nullptr; }
    // How often the PW has gone from up to down.
    uint32_t flaps() const { return kept_ ? kept_->flaps : 0; }

    void add(PwChange change, bool fell = false) {
        if (!kept_) {
            kept_ = std::make_unique<Kept>();
        }
        if (kept_->size == depth) {
            std::shift_left(kept_->changes.begin(), kept_->changes.end(), 1);
            --kept_->size;
        }
        kept_->changes[kept_->size++] = change;
        kept_->flaps += fell ? 1 : 0;
    }

    // Oldest first. It is not empty.
    std::vector<PwChange> changes() const {
        return {kept_->changes.begin(), kept_->changes.begin() + kept_->size};
    }

private:
    struct Kept {
        std::array<PwChange, depth> changes;
        uint32_t size = 0;
        uint32_t flaps = 0;
    };

    std::unique_ptr<Kept> kept_;
};

}  // namespace pwoam::control
