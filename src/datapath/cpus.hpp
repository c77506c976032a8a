// SPDX-License-Identifier: BSD-3-Clause
// Which CPUs the threads run on.
#pragma once

#include <string>
#include <vector>

#include "config/model.hpp"

namespace pwoam::datapath {

using Cpus = std::vector<unsigned>;

struct CpuPlan {
    Cpus control;
    std::vector<Cpus> workers;
};

// A thread that the configuration does not place is left to the scheduler; the slow path then
// keeps off the workers' CPUs if there are others.
CpuPlan plan_cpus(const config::Node& node);

// The CPUs that the process started with, less the workers' and `control_cpu`. There are none if
// the worker is left to the scheduler, since it may then be anywhere.
Cpus spare_cpus(const config::Node& node);

// Moves the calling thread. Threads that it starts later inherit the set. Throws if it cannot.
void run_on(const Cpus& cpus);

// -1 unless all the CPUs are on one node.
int numa_node_of(const Cpus& cpus);

}  // namespace pwoam::datapath
