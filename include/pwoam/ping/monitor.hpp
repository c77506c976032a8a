// SPDX-License-Identifier: BSD-3-Clause
// One pseudowire's periodic ping, as a judge of its health.
#pragma once

#include <optional>
#include <vector>

#include "pwoam/time.hpp"

namespace pwoam::ping {

class Monitor {
public:
    enum class Health : uint8_t { unknown, working, lost, refused };

    struct Settings {
        Duration interval{};
        Duration timeout{};
        unsigned threshold = 3;  // so many in a row, lost or refused, end `working`
    };

    Monitor(const Settings& settings, Time first_probe)
        : settings_(settings), next_send_(first_probe) {}

    // The health so far stands.
    void configure(const Settings& settings, Time next_probe);

    // Judges the probes whose time is up. Returns the sequence number to send, if one is due.
    std::optional<uint16_t> advance(Time now);
    // False if no such probe is pending.
    bool answer(uint16_t sequence, bool good);

    Time next_deadline() const;
    Health health() const { return health_; }

private:
    void count_failure(Health verdict);

    Settings settings_;
    Time next_send_;
    std::vector<Time> deadlines_;  // of the latest probes, oldest first
    uint16_t next_sequence_ = 1;
    unsigned failures_ = 0;
    Health health_ = Health::unknown;
};

}  // namespace pwoam::ping
