// SPDX-License-Identifier: BSD-3-Clause
// The sequence numbers of one PW's customer frames (RFC 4385 section 4, RFC 3931 appendix C).
#pragma once

#include "pwoam/wire/l2tp.hpp"

namespace pwoam::engine {

// MPLS counts from 1 to 65535, L2TPv3 from 0 in 24 bits.
class Sequencer {
public:
    uint32_t next(bool l2tp) {
        const uint32_t number = normalised(to_send_, l2tp);
        to_send_ = number + 1;
        return number;
    }

    // Frames may be missing, but none may come late or twice.
    bool accept(uint32_t number, bool l2tp) {
        const uint32_t mask = mask_of(l2tp);
        const bool late = ((number - normalised(expected_, l2tp)) & mask) > mask / 2;
        // A long run of late frames is a peer that has started again.
        if (late && ++late_run_ < restart_run) {
            return false;
        }
        late_run_ = 0;
        expected_ = number + 1;
        return true;
    }

private:
    static constexpr uint32_t restart_run = 16;

    static uint32_t mask_of(bool l2tp) { return l2tp ? wire::l2tp::sequence_mask : 0xffff; }
    static uint32_t normalised(uint32_t number, bool l2tp) {
        number &= mask_of(l2tp);
        return number == 0 && !l2tp ? 1 : number;
    }

    uint32_t to_send_ = 0;
    uint32_t expected_ = 0;
    uint32_t late_run_ = 0;
};

}  // namespace pwoam::engine
