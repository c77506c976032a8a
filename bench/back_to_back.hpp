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

    bool seamless() const { return profile.channel.cv.has_any(vccv::sbfd_types); }
};

// The first is raw BFD on the ACH. Those with S-BFD have no BFD.
std::vector<PwKind> pw_kinds();

// The PW in slot N has VLAN N of port 1 as its circuit, as far as VLANs go.
class End {
public:
    static constexpr engine::Slot max_circuits = 4094;

    End(const PwKind& kind, engine::Slot sessions, const bfd::Timers& timers, uint32_t seed,
        Time now);

    // Of the BFD session of each PW, or its S-BFD initiator.
    void set_timers(const bfd::Timers& timers, Time now);
    // Takes the sent frames out of the outbox.
    void empty_outbox();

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
    uint8_t* buffers_;
    engine::Slot pws_;
    std::vector<Summary> sessions_;

public:
    engine::Engine engine;
    engine::Outbox outbox;
};

class BackToBack {
public:
    BackToBack(const PwKind& kind, engine::Slot sessions, const bfd::Timers& timers);

    void run_for(Duration length);

    Time now{};
    End a;
    End b;
    bool connected = true;
    std::function<void(const engine::Frame&)> on_frame_to_a;  // those that a timer sent

private:
    void deliver(End& from, End& to);
};

}  // namespace pwoam::bench
