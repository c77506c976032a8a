// SPDX-License-Identifier: BSD-3-Clause
// Two engines that pass frames straight to each other, on a simulated clock. Running them allocates
// nothing, so any allocation that is counted is the engine's.
#pragma once

#include <functional>

#include "huge_pages.hpp"

namespace pwoam::bench {

struct PwKind {
    std::string name;
    engine::Profile profile;  // of both ends
};

// Every benchmark runs on each of these.
std::vector<PwKind> pw_kinds();

class End {
public:
    End(const engine::Profile& profile, engine::Slot sessions, const bfd::Timers& timers,
        uint32_t seed, Time now);

    // These take the engine's reports first.
    size_t settled();  // sessions that are Up with their timers agreed
    uint64_t down_events();

private:
    struct Summary {
        bool settled = false;
        uint32_t down_events = 0;
    };
    void take_reports();

    HugePages memory_;
    std::vector<Summary> sessions_;

public:
    engine::Engine engine;
    engine::Outbox outbox;
};

class BackToBack {
public:
    BackToBack(const engine::Profile& profile, engine::Slot sessions, const bfd::Timers& timers);

    void run_for(Duration length);

    Time now{};
    End a;
    End b;
    bool connected = true;
    std::function<void(const engine::Frame&)> on_frame_to_a;

private:
    void deliver(End& from, End& to);
};

}  // namespace pwoam::bench
