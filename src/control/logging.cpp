// SPDX-License-Identifier: BSD-3-Clause
#include "control/logging.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/dist_sink.h>
#include <spdlog/sinks/syslog_sink.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <future>
#include <thread>
#include <utility>

namespace pwoam::control {
namespace {

using Queue = spdlog::details::thread_pool;

// Not spdlog's global one, which the program's exit would wait for.
std::shared_ptr<Queue>& queue() {
    static std::shared_ptr<Queue> the_queue;
    return the_queue;
}

// Without stdio, whose lock a blocked write would hold against the exit.
class StandardError : public spdlog::sinks::base_sink<std::mutex> {
    void sink_it_(const spdlog::details::log_msg& message) override {
        spdlog::memory_buf_t line;
        formatter_->format(message, line);
        for (std::string_view rest(line.data(), line.size()); !rest.empty();) {
            const ssize_t size = write(STDERR_FILENO, rest.data(), rest.size());
            if (size < 0 && errno != EINTR) {
                return;
            }
            rest.remove_prefix(size < 0 ? 0 : size);
        }
    }
    void flush_() override {}
};

// Marks the place in the log where lines are missing.
class Destinations : public spdlog::sinks::dist_sink_mt {
public:
    explicit Destinations(Queue& source) : source_(source) {}

private:
    void sink_it_(const spdlog::details::log_msg& message) override {
        if (const size_t lost = source_.overrun_counter(); lost != told_) {
            const std::string notice = fmt::format("{} log lines were lost: the log was blocked",
                                                   lost - std::exchange(told_, lost));
            dist_sink::sink_it_(
                {message.time, {}, message.logger_name, spdlog::level::warn, notice});
        }
        dist_sink::sink_it_(message);
    }

    Queue& source_;
    size_t told_ = 0;
};

}  // namespace

void start_logging(const config::Node& node) {
    constexpr size_t queued_lines = 2048;
    queue() = std::make_shared<Queue>(queued_lines, 1);
    const auto destinations = std::make_shared<Destinations>(*queue());
    destinations->add_sink(std::make_shared<StandardError>());
    if (node.syslog) {
        destinations->add_sink(
            std::make_shared<spdlog::sinks::syslog_sink_mt>("pwoamd", LOG_PID, LOG_DAEMON, false));
    }
    spdlog::set_default_logger(std::make_shared<spdlog::async_logger>(
        "pwoamd", destinations, queue(), spdlog::async_overflow_policy::overrun_oldest));
    spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %-7l %v");
    set_log_level(node.log_level);
}

void set_log_level(config::LogLevel level) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    spdlog::set_level(levels[static_cast<size_t>(level)]);
}

uint64_t log_lines_lost() {
    return queue() ? queue()->overrun_counter() : 0;
}

void stop_logging() {
    // DPDK may still log from its exit handlers, so a logger must remain.
    spdlog::set_default_logger(std::make_shared<spdlog::logger>("pwoamd"));
    std::packaged_task<void()> drain([last = std::move(queue())]() mutable { last.reset(); });
    const std::future<void> drained = drain.get_future();
    std::thread drainer(std::move(drain));
    if (drained.wait_for(std::chrono::seconds(2)) == std::future_status::ready) {
        drainer.join();
    } else {
        drainer.detach();
    }
}

}  // namespace pwoam::control
