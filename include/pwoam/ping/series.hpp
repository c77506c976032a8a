// SPDX-License-Identifier: BSD-3-Clause
// An operator's ping: which probe to send when, and what the answers come to.
#pragma once

#include <deque>
#include <map>
#include <string>

#include "pwoam/ping/lsp.hpp"
#include "pwoam/time.hpp"

namespace pwoam::ping {

struct Plan {
    enum class Kind { plain, sweep, flows };

    Kind kind = Kind::plain;
    uint32_t count = 5;  // of probes; in a sweep or over flows, of tries before one has failed
    Duration interval{};
    Duration timeout{};
    bool expects_replies = true;
    size_t size = 0;      // where a sweep starts
    size_t max_size = 0;  // where it ends
    uint32_t flows = 1;   // flows times count is less than 65,536
};

struct Probe {
    enum class Result { pending, ok, timeout, error, sent };  // "sent" expects no reply

    uint16_t sequence = 0;  // from 1
    size_t size = 0;
    uint32_t flow = 0;  // from 0
    Result result = Result::pending;
    std::optional<Duration> round_trip;
    std::optional<lsp::ReturnCode> return_code;
    std::string detail;
};

// A probe that is still pending counts nowhere, so stopping a ping loses nothing.
struct Totals {
    size_t sent = 0;
    size_t received = 0;  // good replies, which alone are timed here
    size_t errors = 0;
    size_t lost = 0;
    Duration min_round_trip = Duration::max();
    Duration max_round_trip{};
    Duration all_round_trips{};
};

// Probes go in rounds. A round's probes are an interval apart and do not wait for each other; the
// next round is chosen when all of them have ended.
class Series {
public:
    explicit Series(const Plan& plan);

    // The probe to send now, if one is due. The pointers last as long as the series.
    const Probe* take_due(Time now);
    // Null if no such probe is pending. `error` is empty for a good reply.
    const Probe* answer(uint16_t sequence, Duration round_trip,
                        std::optional<lsp::ReturnCode> return_code, std::string error);
    // A probe whose time is up, if there is one.
    const Probe* take_expired(Time now);

    // Nothing once the series is complete.
    std::optional<Time> next_deadline() const;

    const Plan& plan() const { return plan_; }
    const std::deque<Probe>& probes() const { return probes_; }
    Totals totals() const;
    // Those that used up their tries.
    std::vector<uint32_t> failed_flows() const;
    // The largest that got a good reply.
    std::optional<size_t> largest_size() const { return largest_size_; }

private:
    const Probe* end(uint16_t sequence, Probe::Result result);
    void plan_round();
    void plan_sizes();

    Plan plan_;
    std::deque<Probe> probes_;
    std::deque<Probe> unsent_;
    std::map<uint16_t, Time> deadlines_;  // of the pending probes
    Time next_send_{};
    std::map<uint32_t, uint32_t> failures_by_flow_;  // until a flow is answered
    std::map<size_t, uint32_t> failures_by_size_;
    std::optional<size_t> largest_size_;
    bool saw_error_ = false;
};

}  // namespace pwoam::ping
