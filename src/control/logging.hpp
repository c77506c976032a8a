// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "config/model.hpp"

namespace pwoam::control {

// Logs to standard error, and to syslog if asked, from a thread of its own. When the destination
// blocks, the oldest lines are lost and nobody waits.
void start_logging(const config::Node& node);
void set_log_level(config::LogLevel level);
uint64_t log_lines_lost();
// Writes what is still queued, but gives up on a blocked destination after two seconds.
void stop_logging();

}  // namespace pwoam::control
