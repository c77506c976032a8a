// SPDX-License-Identifier: BSD-3-Clause
// Threads for the slow path's bulk work, on the CPUs that neither it nor a worker needs.
#pragma once

#include <functional>
#include <memory>

#include "config/model.hpp"

namespace pwoam::api {

class SpareThreads {
public:
    explicit SpareThreads(const config::Node& node);
    ~SpareThreads();

    // Zero if no CPU is spare.
    size_t count() const { return count_; }

    // Needs a thread. They run at the lowest priority, so the job may start late or never: it must
    // own what it touches, and nobody may wait for it. It must not throw.
    void offer(std::function<void()> job);

private:
    class Arena;

    size_t count_ = 0;
    std::unique_ptr<Arena> arena_;
};

}  // namespace pwoam::api
