// SPDX-License-Identifier: BSD-3-Clause
// Ctrl-C as a request to stop the current command.
#pragma once

#include <csignal>

namespace pwoam::shell {

inline volatile std::sig_atomic_t interrupted = 0;

// From now on SIGINT sets `interrupted` and makes a blocked system call return.
inline void catch_interrupts() {
    struct sigaction action{};
    action.sa_handler = [](int) { interrupted = 1; };
    sigaction(SIGINT, &action, nullptr);
}

// The same, for as long as it exists.
class InterruptScope {
public:
    InterruptScope() {
        sigaction(SIGINT, nullptr, &before_);
        catch_interrupts();
    }
    InterruptScope(const InterruptScope&) = delete;
    InterruptScope& operator=(const InterruptScope&) = delete;
    ~InterruptScope() { sigaction(SIGINT, &before_, nullptr); }

private:
    struct sigaction before_{};
};

}  // namespace pwoam::shell
