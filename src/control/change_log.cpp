// SPDX-License-Identifier: BSD-3-Clause
#include "control/change_log.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

constexpr unsigned lines_per_period = 10;
constexpr std::chrono::seconds period(1);

}  // namespace

void ChangeLog::note(std::string_view name, bool up, std::string_view reason) {
    if (!timer_.running()) {
        timer_.after(period, [this] { end_period(); });
    }
    if (logged_ < lines_per_period) {
        ++logged_;
        spdlog::log(up ? spdlog::level::info : spdlog::level::warn, "{} {} is {}: {}", kind_,
                    printable(name), up ? "up" : "down", reason);
        return;
    }
    auto& counts = up ? unlogged_up_ : unlogged_down_;
    const auto known = counts.find(reason);
    ++(known != counts.end() ? known->second : counts[std::string(reason)]);
}

// A storm stays summarised until a whole period has been quiet.
void ChangeLog::end_period() {
    if (unlogged_up_.empty() && unlogged_down_.empty()) {
        logged_ = 0;
        return;
    }
    summarise();
    timer_.after(period, [this] { end_period(); });
}

void ChangeLog::summarise() {
    for (const auto& [reason, count] : std::exchange(unlogged_down_, {})) {
        spdlog::warn("{} more {}s are down: {}", count, kind_, reason);
    }
    for (const auto& [reason, count] : std::exchange(unlogged_up_, {})) {
        spdlog::info("{} more {}s are up: {}", count, kind_, reason);
    }
}

}  // namespace pwoam::control
