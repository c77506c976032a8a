// SPDX-License-Identifier: BSD-3-Clause
// The slow path asks for a wake-up before it sleeps; the first worker with news takes the request
// and writes to the eventfd. So a mass failure costs the workers one system call.
#pragma once

#include <rte_common.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>

namespace pwoam::datapath {

class alignas(RTE_CACHE_LINE_SIZE) Wakeup {
public:
    Wakeup() = default;
    Wakeup(const Wakeup&) = delete;
    Wakeup& operator=(const Wakeup&) = delete;
    ~Wakeup() { close(descriptor_); }

    int descriptor() const { return descriptor_; }

    // The caller then looks at the rings once more.
    void request() {
        eventfd_t ignored = 0;
        eventfd_read(descriptor_, &ignored);
        wanted_ = true;
        std::atomic_thread_fence(std::memory_order_seq_cst);
    }

    void wake() {
        std::atomic_thread_fence(std::memory_order_seq_cst);
        if (wanted_.load() && wanted_.exchange(false)) {
            eventfd_write(descriptor_, 1);
        }
    }

private:
    std::atomic<bool> wanted_{};
    int descriptor_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
};

}  // namespace pwoam::datapath
