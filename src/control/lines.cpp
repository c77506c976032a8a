// SPDX-License-Identifier: BSD-3-Clause
#include "control/lines.hpp"

#include <fmt/format.h>

#include "pwoam/text.hpp"

namespace pwoam::control {

tl::expected<void, std::string> Lines::prepare_line(const config::Link& link) {
    if (const auto kept = running_.find(link.local); kept != running_.end()) {
        return kept->second->prepare(link);
    }
    return open_udp_line(io_, link).map(
        [&](std::unique_ptr<Line> line) { opened_[link.local] = std::move(line); });
}

tl::expected<void, std::string> Lines::prepare(const config::Config& next) {
    for (const config::Link& link : next.links) {
        if (link.kind != kind_) {
            continue;
        }
        if (const auto ready = prepare_line(link); !ready) {
            abandon();
            return tl::unexpected(fmt::format("link {}: {}", printable(link.name), ready.error()));
        }
    }
    return {};
}

void Lines::apply(const config::Config& next) {
    for (const config::Link& link : next.links) {
        if (link.kind == kind_ && running_.contains(link.local)) {
            opened_.insert(running_.extract(link.local)).position->second->apply(link);
        }
    }
    for (const auto& [local, closing] : running_) {
        past_overruns_ += closing->overruns();
        past_strangers_ += closing->strangers();
    }
    running_ = std::exchange(opened_, {});
}

void Lines::add_drops(engine::Counters& counters) const {
    counters[Drop::line_overrun] += past_overruns_;
    counters[Drop::line_stranger] += past_strangers_;
    for (const auto& [local, line] : running_) {
        counters[Drop::line_overrun] += line->overruns();
        counters[Drop::line_stranger] += line->strangers();
    }
}

}  // namespace pwoam::control
