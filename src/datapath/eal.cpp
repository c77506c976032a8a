// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/eal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <spdlog/spdlog.h>
#include <sys/mman.h>

#include <algorithm>

#include "datapath/temporary_folder.hpp"
#include "pwoam/text.hpp"

namespace pwoam::datapath {
namespace {

using Arguments = std::vector<std::string>;

unsigned planned_workers = 0;  // a process has one EAL

ssize_t write_dpdk_log(void* /*cookie*/, const char* data, size_t size) {
    std::string_view text(data, size);
    while (text.ends_with('\n')) {
        text.remove_suffix(1);
    }
    const int level = rte_log_cur_msg_loglevel();
    spdlog::log(level <= static_cast<int>(RTE_LOG_ERR)       ? spdlog::level::err
                : level == static_cast<int>(RTE_LOG_WARNING) ? spdlog::level::warn
                                                             : spdlog::level::debug,
                "dpdk: {}", printable(text));
    return static_cast<ssize_t>(size);
}

// The kernel reserves the pages when it maps them, so this also respects other users' claims.
bool hugepages_available(size_t bytes) {
    constexpr unsigned shift_2mb = 21;
    constexpr unsigned shift_1gb = 30;
    for (const unsigned shift : {shift_2mb, shift_1gb}) {
        const size_t size = ((bytes >> shift) + 1) << shift;
        const auto flags =
            static_cast<int>(MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB | shift << MAP_HUGE_SHIFT);
        if (void* trial = mmap(nullptr, size, PROT_READ, flags, -1, 0); trial != MAP_FAILED) {
            munmap(trial, size);
            return true;
        }
    }
    return false;
}

Arguments eal_arguments(const config::Config& config, const Cpus& control_cpus, size_t bytes,
                        const Arguments& user) {
    const auto given = [&](std::initializer_list<std::string_view> options) {
        return std::ranges::any_of(user, [&](std::string_view argument) {
            return std::ranges::any_of(
                options, [&](std::string_view option) { return argument.starts_with(option); });
        });
    };
    Arguments arguments{"pwoamd", "--no-telemetry"};
    // The workers are threads of our own that register with the EAL.
    if (!given({"-l", "-c", "--lcores"})) {
        arguments.push_back(fmt::format("--lcores=0@({})", fmt::join(control_cpus, ",")));
    }
    if (!given({"--no-huge"}) &&
        (given({"--huge", "--socket-mem"}) || hugepages_available(bytes))) {
        const bool needs_files = given({"--huge", "--legacy-mem"});
        arguments.emplace_back(needs_files ? "--no-shconf" : "--in-memory");
    } else {
        arguments.insert(arguments.end(), {"--no-huge", "--no-shconf"});
        if (!given({"-m"})) {
            arguments.insert(arguments.end(), {"-m", std::to_string(bytes >> 20)});
        }
    }
    if (!given({"-a", "--allow", "-b", "--block", "--no-pci"})) {
        // An empty allow-list would probe every device, so it always holds one that cannot exist.
        arguments.emplace_back("--allow=ffff:ff:1f.7");
        for (const config::Port& port : config.ports) {
            if (port.device.kind == config::Device::Kind::pci) {
                arguments.push_back("--allow=" + port.device.target);
            }
        }
    }
    arguments.insert(arguments.end(), user.begin(), user.end());
    return arguments;
}

}  // namespace

Eal::Eal(const config::Config& config, const CpuPlan& cpus, size_t bytes,
         const Arguments& user_arguments) {
    rte_openlog_stream(fopencookie(nullptr, "w", {.write = write_dpdk_log}));
    // DPDK's own threads stay within the set of the thread that starts it.
    planned_workers = static_cast<unsigned>(cpus.workers.size());
    run_on(cpus.control);

    // DPDK keeps pointers into its arguments.
    static Arguments arguments;
    arguments = eal_arguments(config, cpus.control, bytes, user_arguments);
    spdlog::debug("EAL arguments: {}", printable(fmt::format("{}", fmt::join(arguments, " "))));
    std::vector<char*> pointers;
    for (std::string& argument : arguments) {
        pointers.push_back(argument.data());
    }
    pointers.push_back(nullptr);

    // DPDK makes a runtime folder even when it has nothing to put there.
    const TemporaryFolder runtime;
    setenv("RUNTIME_DIRECTORY", runtime.path().c_str(), 1);
    const int used = rte_eal_init(static_cast<int>(arguments.size()), pointers.data());
    unsetenv("RUNTIME_DIRECTORY");
    if (used < 0) {
        throw std::runtime_error(fmt::format("DPDK did not start: {}", rte_strerror(rte_errno)));
    }
    if (!has_hugepages()) {
        spdlog::info("running without huge pages; a PCI NIC needs {} MB of them", bytes >> 20);
    }
}

Eal::~Eal() {
    rte_eal_cleanup();
}

unsigned Eal::worker_count() {
    return planned_workers;
}

bool Eal::has_hugepages() {
    return rte_eal_has_hugepages() != 0;
}

}  // namespace pwoam::datapath
