// SPDX-License-Identifier: BSD-3-Clause
// An operator's ping while it runs.
#pragma once

#include "control/event_loop.hpp"
#include "control/ping_request.hpp"
#include "pwoam/ping/awake_clock.hpp"

namespace pwoam::control {

class Pw;
class Pws;

class PingRun {
public:
    // `on_complete` may destroy the run.
    PingRun(asio::io_context& io, Pws& pws, Pw& pw, uint32_t handle, PingSetup setup,
            PingObserver observer, Callback on_complete);

    // False if the answer is to no pending probe. `arrived_on` is null outside any PW.
    bool take(const ping::Answer& answer, const Pw* arrived_on, Time received);
    void report_end(std::string_view stopped) const { observer_.on_end(setup_, series_, stopped); }

    const Pw& pw() const { return pw_; }

private:
    void advance_after(Duration delay);
    void advance();
    void send(const ping::Probe& probe);

    Pws& pws_;
    Pw& pw_;
    uint32_t handle_;
    PingSetup setup_;
    PingObserver observer_;
    Callback on_complete_;
    ping::Series series_;
    ping::AwakeClock clock_;
    std::vector<Time> sent_at_;  // by the workers' clock, in the order of the probes
    Timer timer_;
};

}  // namespace pwoam::control
