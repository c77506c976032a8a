// SPDX-License-Identifier: BSD-3-Clause
// The open lines of one kind, across reloads.
#pragma once

#include <map>

#include "control/line.hpp"
#include "pwoam/engine/messages.hpp"

namespace pwoam::control {

class Lines {
public:
    Lines(asio::io_context& io, ac::Kind kind) : io_(io), kind_(kind) {}

    // As in OamAgent. A line whose local endpoint stays is kept open, with its callbacks and the
    // units that wait, whatever else changes: set the callbacks again after each apply().
    tl::expected<void, std::string> prepare(const config::Config& next);
    void abandon() { opened_.clear(); }
    void apply(const config::Config& next);

    // `link` is of this kind, and in the configuration last applied. Valid until the next apply().
    Line& at(const config::Link& link) const { return *running_.at(link.local); }

    // Overruns and strangers, those of closed lines too. Failed sends are the caller's to count.
    void add_drops(engine::Counters& counters) const;

private:
    using ByEndpoint = std::map<config::Endpoint, std::unique_ptr<Line>>;

    tl::expected<void, std::string> prepare_line(const config::Link& link);

    asio::io_context& io_;
    ac::Kind kind_;
    ByEndpoint running_;
    ByEndpoint opened_;  // by prepare()
    uint64_t past_overruns_ = 0;
    uint64_t past_strangers_ = 0;
};

}  // namespace pwoam::control
