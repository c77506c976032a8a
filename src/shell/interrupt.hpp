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

}  // namespace pwoam::shell
