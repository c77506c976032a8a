// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "pwoam/engine/messages.hpp"

namespace pwoam::datapath {

// As the device counts them.
struct PortStats {
    uint64_t rx_packets = 0;
    uint64_t tx_packets = 0;
    uint64_t rx_missed = 0;
    uint64_t tx_errors = 0;
};

// Since the worker started.
struct WorkerStats {
    Time taken;
    uint64_t rx_packets = 0;
    uint64_t tx_packets = 0;
    uint64_t handed_off = 0;
    uint64_t stalls = 0;
    unsigned buffers = 0;         // in its pool
    unsigned buffers_in_use = 0;  // now, by frames and by devices' queues
    Duration busy{};
    Duration longest_gap{};  // in polling, beyond any sleep that the worker chose
    engine::Counters counters;
};

}  // namespace pwoam::datapath
