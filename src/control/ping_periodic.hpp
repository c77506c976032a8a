// SPDX-License-Identifier: BSD-3-Clause
// The periodic pings of all PWs, on one timer.
#pragma once

#include <queue>
#include <unordered_map>

#include "config/model.hpp"
#include "control/event_loop.hpp"
#include "pwoam/ping/awake_clock.hpp"
#include "pwoam/ping/monitor.hpp"
#include "pwoam/ping/received.hpp"

namespace pwoam::control {

class Pw;
class Pws;

class PeriodicPings {
public:
    // Lower handles are the operators'.
    static constexpr uint32_t min_handle = 0x10000;

    PeriodicPings(asio::io_context& io, Pws& pws);

    // A ping whose settings stay keeps its schedule and its count of losses.
    void apply(const config::Config& config);
    void add(Pw& pw);
    void remove(const Pw& pw);
    // False if the answer is to no pending probe. `arrived_on` is null outside any PW.
    bool take(const ping::Answer& answer, const Pw* arrived_on);

private:
    struct Entry {
        Pw* pw;
        config::PeriodicPing settings;
        ping::Monitor monitor;
        Time visit{};  // any other in the agenda is stale
    };
    using Visit = std::pair<Time, uint32_t>;

    void remove_unwanted();
    std::vector<Pw*> new_or_changed(const config::Config& config);
    void start(Pw& pw, Time first_probe);
    void schedule(uint32_t handle, Entry& entry);
    void advance();
    void visit(uint32_t handle, Entry& entry, Time now);
    void publish(const Entry& entry, ping::Monitor::Health before);
    void sleep(Time now);

    Pws& pws_;
    const config::Node* node_ = nullptr;
    std::unordered_map<uint32_t, Entry> entries_;
    std::unordered_map<const Pw*, uint32_t> handles_;
    std::priority_queue<Visit, std::vector<Visit>, std::greater<>> agenda_;
    uint32_t last_handle_;
    Duration shortest_timeout_{};
    ping::AwakeClock clock_;
    Timer timer_;
};

}  // namespace pwoam::control
