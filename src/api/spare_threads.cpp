// SPDX-License-Identifier: BSD-3-Clause
#include "api/spare_threads.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_scheduler_observer.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <stdexcept>

#include "datapath/cpus.hpp"

namespace pwoam::api {
namespace {

// The slow path hands out the work, and cannot keep more busy.
constexpr size_t most_threads = 8;
constexpr int lowest_priority = 19;

class Placement : public tbb::task_scheduler_observer {
public:
    Placement(tbb::task_arena& arena, datapath::Cpus cpus)
        : task_scheduler_observer(arena), cpus_(std::move(cpus)) {
        observe(true);
    }
    ~Placement() override { observe(false); }

    void on_scheduler_entry(bool is_worker) override {
        if (!is_worker) {
            return;
        }
        pthread_setname_np(pthread_self(), "spare");
        setpriority(PRIO_PROCESS, gettid(), lowest_priority);
        try {
            datapath::run_on(cpus_);
        } catch (const std::runtime_error&) {
            return;  // the CPUs have gone since the start, so it stays on the slow path's
        }
    }

private:
    datapath::Cpus cpus_;
};

}  // namespace

class SpareThreads::Arena {
public:
    Arena(size_t threads, const datapath::Cpus& cpus)
        : limit_(tbb::global_control::max_allowed_parallelism, threads + 1),
          arena_(static_cast<int>(threads), 0),
          placement_(arena_, cpus) {}

    void enqueue(std::function<void()> job) { arena_.enqueue(std::move(job)); }

private:
    // oneTBB would otherwise count the CPUs of the slow path, which may be pinned to one.
    tbb::global_control limit_;
    tbb::task_arena arena_;
    Placement placement_;
};

SpareThreads::SpareThreads(const config::Node& node) {
    const datapath::Cpus cpus = datapath::spare_cpus(node);
    // Unless it has a CPU of its own, the slow path needs one of these.
    const size_t taken = node.control_cpu ? 0 : 1;
    if (cpus.size() > taken) {
        count_ = std::min(cpus.size() - taken, most_threads);
        arena_ = std::make_unique<Arena>(count_, cpus);
    }
}

SpareThreads::~SpareThreads() = default;

void SpareThreads::offer(std::function<void()> job) {
    arena_->enqueue(std::move(job));
}

}  // namespace pwoam::api
