// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/cpus.hpp"

#include <fmt/format.h>
#include <numa.h>
#include <sched.h>

#include <algorithm>

namespace pwoam::datapath {
namespace {

Cpus allowed_cpus() {
    cpu_set_t set;
    CPU_ZERO(&set);
    sched_getaffinity(0, sizeof set, &set);
    Cpus cpus;
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
        if (CPU_ISSET(cpu, &set)) {
            cpus.push_back(cpu);
        }
    }
    return cpus;
}

// Read before any thread is moved.
const Cpus cpus_at_start = allowed_cpus();

}  // namespace

CpuPlan plan_cpus(const config::Node& node) {
    const Cpus allowed = allowed_cpus();
    CpuPlan plan{.control = allowed};
    for (const unsigned cpu : node.workers) {
        // An isolated CPU is outside the inherited set and usable all the same, so try it.
        run_on({cpu});
        plan.workers.push_back({cpu});
        std::erase(plan.control, cpu);
    }
    if (plan.workers.empty()) {
        plan.workers.push_back(allowed);
    }
    if (node.control_cpu) {
        plan.control = {*node.control_cpu};
    } else if (plan.control.empty()) {
        plan.control = allowed;
    }
    return plan;
}

Cpus spare_cpus(const config::Node& node) {
    Cpus spare = node.workers.empty() ? Cpus() : cpus_at_start;
    std::erase_if(spare, [&](unsigned cpu) {
        return cpu == node.control_cpu || std::ranges::count(node.workers, cpu) != 0;
    });
    return spare;
}

void run_on(const Cpus& cpus) {
    cpu_set_t set;
    CPU_ZERO(&set);
    for (const unsigned cpu : cpus) {
        CPU_SET(cpu, &set);
    }
    if (sched_setaffinity(0, sizeof set, &set) != 0) {
        throw std::runtime_error(fmt::format(
            "CPU {} does not exist, or this process may not use it; see node.workers and "
            "node.control_cpu",
            fmt::join(cpus, ", ")));
    }
}

int numa_node_of(const Cpus& cpus) {
    if (numa_available() < 0) {
        return -1;
    }
    const auto node_of = [](unsigned cpu) { return numa_node_of_cpu(static_cast<int>(cpu)); };
    const int first = node_of(cpus.front());
    return std::ranges::all_of(cpus, [&](unsigned cpu) { return node_of(cpu) == first; }) ? first
                                                                                          : -1;
}

}  // namespace pwoam::datapath
