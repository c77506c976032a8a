// SPDX-License-Identifier: BSD-3-Clause
#include "control/logging.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>
#include <spdlog/spdlog.h>

namespace pwoam::control {

void start_logging(const config::Node& node) {
    constexpr size_t queued_lines = 2048;
    spdlog::init_thread_pool(queued_lines, 1);
    std::vector<spdlog::sink_ptr> sinks{std::make_shared<spdlog::sinks::stderr_sink_mt>()};
    if (node.syslog) {
        sinks.push_back(
            std::make_shared<spdlog::sinks::syslog_sink_mt>("pwoamd", LOG_PID, LOG_DAEMON, false));
    }
    spdlog::set_default_logger(std::make_shared<spdlog::async_logger>(
        "pwoamd", sinks.begin(), sinks.end(), spdlog::thread_pool(),
        spdlog::async_overflow_policy::overrun_oldest));
    spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %-7l %v");
    set_log_level(node.log_level);
}

void set_log_level(config::LogLevel level) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    spdlog::set_level(levels[static_cast<size_t>(level)]);
}

void stop_logging() {
    // DPDK may still log from its exit handlers, so a logger must remain.
    const auto last = std::make_shared<spdlog::logger>("pwoamd");
    spdlog::shutdown();
    spdlog::set_default_logger(last);
}

}  // namespace pwoam::control
