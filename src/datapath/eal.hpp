// SPDX-License-Identifier: BSD-3-Clause
// DPDK's Environment Abstraction Layer, set up so that several daemons can share a host.
#pragma once

#include "datapath/cpus.hpp"

namespace pwoam::datapath {

class Eal {
public:
    // `bytes` is the DPDK memory that the daemon needs. The user's arguments replace ours where
    // they say the same thing. Throws if DPDK does not start.
    Eal(const config::Config& config, const CpuPlan& cpus, size_t bytes,
        const std::vector<std::string>& user_arguments);
    Eal(const Eal&) = delete;
    Eal& operator=(const Eal&) = delete;
    ~Eal();

    static bool has_hugepages();
    static unsigned worker_count();
};

}  // namespace pwoam::datapath
