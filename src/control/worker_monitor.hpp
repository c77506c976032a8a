// SPDX-License-Identifier: BSD-3-Clause
// Samples the workers once a second, to give their load and packet rates.
#pragma once

#include "control/event_loop.hpp"
#include "control/views.hpp"
#include "datapath/datapath.hpp"

namespace pwoam::control {

class WorkerMonitor {
public:
    WorkerMonitor(asio::io_context& io, datapath::Datapath& datapath);

    // Fills in the rates and fresh totals.
    std::vector<WorkerView> views();
    CountersView counters(const std::array<uint64_t, drop_count>& slow_path_drops);

private:
    void sample();

    datapath::Datapath& datapath_;
    std::vector<WorkerView> sampled_;
    Timer timer_;
};

}  // namespace pwoam::control
