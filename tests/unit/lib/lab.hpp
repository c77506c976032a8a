// SPDX-License-Identifier: BSD-3-Clause
// Two whole engines, A and B, joined by a link, on a clock that jumps from one deadline to the
// next.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "frames.hpp"
#include "pwoam/defect/defects.hpp"
#include "pwoam/engine/engine.hpp"

namespace pwoam::test {

using namespace std::chrono_literals;

enum class Side : uint8_t { a, b };

// A is 02:00:00:00:00:01, 192.0.2.1 and 2001:db8::1. B's addresses end in 2.
engine::Profile pw_profile(Side side, vccv::Cv check = vccv::Cv::bfd_raw, bool v6 = false);
engine::Profile ip_profile(Side side, engine::Transport transport, bool v6 = false);

constexpr bfd::Timers every(Interval interval, uint8_t multiplier = 3) {
    return {interval, interval, multiplier};
}

// The session in slot 1 has label 101 and discriminator 0x0a000001 on A, 201 and 0x0b000001 on B.
engine::AddSession session(Side side, engine::Slot slot, const bfd::Timers& timers = every(50ms));

struct TimedFrame {
    Time time;
    Octets octets;
};

// One engine, and the host around it. The public members are the knobs and the records.
class Pe {
public:
    Pe(Side side, const Time& now, const engine::Settings& settings);

    void apply(const engine::Command& command) { engine.apply(command, now_); }
    // Gives the engine one frame at once, and returns what it was counted as.
    Drop inject(Octets octets, uint8_t port = 0);
    // The frame that the engine builds around a message on the PW in slot 1; empty if none.
    Octets wrap(wire::ChannelType type, const Octets& message);
    // Does not poll for so long, and then tells the engine of the stall.
    void stall(Duration length) { stall_ = {now_, now_ + length}; }

    const bfd::Status& status(engine::Slot slot = 1) const { return latest.at(slot).bfd; }
    defect::Finding finding(engine::Slot slot = 1) const { return defect::diagnose(status(slot)); }
    bool all_up() const;
    uint32_t down_events() const;

    engine::Engine engine;
    Duration delay = 100us;                    // of the frames that this end sends
    std::function<bool(const Octets&)> loses;  // which of them the link loses
    std::optional<Time> unread_since;          // timers run, but later frames stay in the queue
    bool takes_reports = true;

    std::vector<TimedFrame> sent;  // lost ones too
    std::map<engine::Slot, engine::Report> latest;
    Time last_arrival;
    engine::Frame last_injected;  // all but its bytes, which are here:
    Octets last_octets;

private:
    friend class Lab;
    struct Stall {
        Time from;
        Time to;
    };

    void poll();
    Time next_event(Time limit) const;
    bool has_readable(Time by) const;
    void flush();
    void supply_buffers();

    const Time& now_;
    Pe* peer_ = nullptr;
    std::optional<Stall> stall_;
    std::deque<TimedFrame> inbox_;
    std::vector<uint8_t> buffers_;
    engine::Outbox outbox_;
};

inline bool everything(const Octets& /*frame*/) {
    return true;
}

class Lab {
public:
    explicit Lab(Time start = Time(1h), const engine::Settings& settings = {});
    Lab(const Lab&) = delete;

    // These become profile 0, which starts as raw BFD on the ACH.
    void set_profiles(const engine::Profile& of_a, const engine::Profile& of_b);
    // Adds slots 1 to `count` at both ends.
    void add_sessions(const bfd::Timers& of_a, const bfd::Timers& of_b, engine::Slot count = 1);
    // The same, and runs until all are Up with their timers agreed. False if that never happens.
    [[nodiscard]] bool bring_up(const bfd::Timers& timers = every(50ms), engine::Slot count = 1);
    [[nodiscard]] bool settle();

    // These throw if an engine names a deadline that has passed, on which a host would spin.
    void run_for(Duration length);
    [[nodiscard]] bool run_until(const std::function<bool()>& condition, Duration patience = 10min);

    uint32_t down_events() const { return a.down_events() + b.down_events(); }

    Time now;
    Pe a;
    Pe b;
};

}  // namespace pwoam::test
