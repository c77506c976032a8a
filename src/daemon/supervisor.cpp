// SPDX-License-Identifier: BSD-3-Clause
#include "daemon/supervisor.hpp"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>

namespace pwoam {
namespace {

using std::chrono::microseconds;

void notify(const std::string& lines) {
    sd_notify(0, lines.c_str());
}

}  // namespace

Supervisor::Supervisor(asio::io_context& io, control::Node& node) : node_(node), timer_(io) {
    if (std::getenv("NOTIFY_SOCKET") == nullptr) {
        return;
    }
    Duration period = std::chrono::seconds(5);
    if (uint64_t patience = 0; sd_watchdog_enabled(0, &patience) > 0) {
        has_watchdog_ = true;
        period = microseconds(std::clamp<uint64_t>(patience / 4, 1000, 5'000'000));
    }
    notify("READY=1\n" + status());
    timer_.every(period, [this] { report(); });
}

void Supervisor::reload() {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", duration_cast<microseconds>(now).count()));
    const bool applied = node_.reload().has_value();  // logs its result
    notify("READY=1\n" + (applied ? status() : "STATUS=reload refused, nothing changed"));
}

void Supervisor::stopping() {
    timer_.cancel();
    notify("STOPPING=1\nSTATUS=telling the peers");
}

void Supervisor::report() {
    if (has_watchdog_) {
        // Returns only when every worker has answered from its loop. One that hangs makes it throw,
        // which ends the daemon with the worker's number in the log.
        node_.workers();
        notify("WATCHDOG=1");
    }
    notify(status());
}

std::string Supervisor::status() const {
    const control::Summary summary = node_.summary();
    return fmt::format("STATUS={} of {} PWs up, {} of {} ports up", summary.tally.pws.up,
                       summary.tally.pws.total, summary.ports.up, summary.ports.total);
}

}  // namespace pwoam
