// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/series.hpp"

namespace pwoam::ping {
namespace {

// A size that fails costs a whole timeout, so a round cuts the range into many parts, not two.
constexpr size_t parts_per_round = 16;

}  // namespace

Series::Series(const Plan& plan) : plan_(plan) {
    if (plan.kind == Plan::Kind::plain) {
        unsent_.assign(plan.count, {.size = plan.size});
    } else if (plan.kind == Plan::Kind::flows) {
        for (uint32_t flow = 0; flow < plan.flows; ++flow) {
            failures_by_flow_[flow] = 0;
        }
    }
    plan_round();
}

const Probe* Series::take_due(Time now) {
    if (unsent_.empty() || now < next_send_) {
        return nullptr;
    }
    // Counted from now: making up for a delay would send a burst into the peer's policer.
    next_send_ = now + plan_.interval;
    Probe& probe = probes_.emplace_back(std::move(unsent_.front()));
    unsent_.pop_front();
    probe.sequence = static_cast<uint16_t>(probes_.size());
    if (plan_.expects_replies) {
        deadlines_[probe.sequence] = now + plan_.timeout;
    } else {
        probe.result = Probe::Result::sent;
    }
    return &probe;
}

const Probe* Series::answer(uint16_t sequence, Duration round_trip,
                            std::optional<lsp::ReturnCode> return_code, std::string error) {
    if (!deadlines_.contains(sequence)) {
        return nullptr;
    }
    Probe& probe = probes_[sequence - 1];
    probe.round_trip = round_trip;
    probe.return_code = return_code;
    probe.detail = std::move(error);
    return end(sequence, probe.detail.empty() ? Probe::Result::ok : Probe::Result::error);
}

const Probe* Series::take_expired(Time now) {
    if (deadlines_.empty() || now < deadlines_.begin()->second) {
        return nullptr;
    }
    return end(deadlines_.begin()->first, Probe::Result::timeout);
}

const Probe* Series::end(uint16_t sequence, Probe::Result result) {
    deadlines_.erase(sequence);
    Probe& probe = probes_[sequence - 1];
    probe.result = result;
    saw_error_ |= result == Probe::Result::error;
    if (result == Probe::Result::ok) {
        failures_by_flow_.erase(probe.flow);
        largest_size_ = std::max(largest_size_.value_or(0), probe.size);
    } else {
        ++failures_by_flow_[probe.flow];
        ++failures_by_size_[probe.size];
    }
    if (deadlines_.empty() && unsent_.empty()) {
        plan_round();
    }
    return &probe;
}

void Series::plan_round() {
    if (plan_.kind == Plan::Kind::flows) {
        for (const auto& [flow, failures] : failures_by_flow_) {
            if (failures < plan_.count) {
                unsent_.push_back({.size = plan_.size, .flow = flow});
            }
        }
    } else if (plan_.kind == Plan::Kind::sweep && !saw_error_) {
        plan_sizes();
    }
}

// From just above the largest size that passed, to the next that failed. That one is tried again,
// so a probe that was lost by chance only costs a round.
void Series::plan_sizes() {
    const size_t low = largest_size_ ? *largest_size_ + 1 : plan_.size;
    const auto failed = failures_by_size_.lower_bound(low);
    const bool bounded = failed != failures_by_size_.end();
    const size_t high = bounded ? failed->first : plan_.max_size;
    if (low > high || (bounded && low == high && failed->second >= plan_.count)) {
        return;
    }
    const size_t parts = std::min(high - low, parts_per_round);
    unsent_.push_back({.size = low});
    for (size_t part = 1; part <= parts; ++part) {
        unsent_.push_back({.size = low + (high - low) * part / parts});
    }
}

std::optional<Time> Series::next_deadline() const {
    if (deadlines_.empty()) {
        return unsent_.empty() ? std::nullopt : std::optional(next_send_);
    }
    const Time expiry = deadlines_.begin()->second;
    return unsent_.empty() ? expiry : std::min(expiry, next_send_);
}

Totals Series::totals() const {
    Totals totals;
    for (const Probe& probe : probes_) {
        totals.sent += probe.result != Probe::Result::pending ? 1 : 0;
        totals.errors += probe.result == Probe::Result::error ? 1 : 0;
        totals.lost += probe.result == Probe::Result::timeout ? 1 : 0;
        if (probe.result == Probe::Result::ok) {
            ++totals.received;
            totals.min_round_trip = std::min(totals.min_round_trip, *probe.round_trip);
            totals.max_round_trip = std::max(totals.max_round_trip, *probe.round_trip);
            totals.all_round_trips += *probe.round_trip;
        }
    }
    return totals;
}

std::vector<uint32_t> Series::failed_flows() const {
    std::vector<uint32_t> flows;
    for (const auto& [flow, failures] : failures_by_flow_) {
        if (failures >= plan_.count) {
            flows.push_back(flow);
        }
    }
    return flows;
}

}  // namespace pwoam::ping
