// SPDX-License-Identifier: BSD-3-Clause
// One core's work: classify frames, run the sessions, say when to be called again.
//
// An engine belongs to one thread. After construction it takes no lock and allocates nothing.
// The times given to it must never go backwards.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "pwoam/engine/frame.hpp"
#include "pwoam/engine/messages.hpp"
#include "pwoam/engine/tap.hpp"

namespace pwoam::engine {

// Where the tables live. They are sized for the limits and used from the front, so memory that is
// committed on first use costs only what the sessions need.
class TableMemory {
public:
    virtual ~TableMemory() = default;
    // Zeroed and aligned to a cache line; valid while this object lives.
    virtual void* reserve(size_t bytes) = 0;
};

struct Settings {
    unsigned worker = 0;
    unsigned workers = 1;
    Slot slots = 1024;
    uint32_t profiles = 64;
    uint64_t seed = 1;  // for jitter
};

class Engine {
public:
    // Without `memory`, the tables come from the heap.
    Engine(const Settings& settings, Time now, TableMemory* memory = nullptr);
    ~Engine();

    void apply(const Command& command, Time now);

    // Takes up to max_burst frames and sets the verdict of each. `now` is read after they arrived.
    void receive(std::span<Frame> frames, Time now, Outbox& outbox);

    // Builds a frame for the message in `frame`'s empty buffer, which has room for the port's MTU
    // and vccv::max_headers_size. The verdict is `forward`, or `release` if it was dropped.
    void wrap(const Envelope& envelope, wire::Bytes message, Frame& frame);
    // The same for a whole Ethernet frame that the kernel sends on its mirror of a port.
    void from_host(uint8_t port, wire::Bytes bytes, Frame& frame, Time now);

    // Serves up to max_burst timers that are due, and returns how many. Every frame that arrived
    // before `heard_until` has been given to receive(); silence is judged only up to that time.
    size_t run_timers(Time now, Time heard_until, Outbox& outbox);

    // When run_timers() next has work, or `limit` if that is sooner. `limit` is at most hours away.
    Time next_deadline(Time limit) const;
    // How late the host may be for a deadline, with every interval still within its bounds.
    Duration timer_slack() const;

    // The host did not poll in this period, so frames may have been lost through its own fault.
    // The period does not count as a peer's silence.
    void note_stall(Time from, Time to);
    // Frames reach these ports, one bit each, faster than the host reads them, so it is losing
    // some. A silence there that includes `now` may last one second longer.
    void note_overrun(uint32_t ports, Time now);

    // Reports on sessions that changed, longest waiting first; returns how many. A session waits
    // once, however often it changes.
    size_t take_reports(std::span<Report> reports);
    bool has_reports() const;

    // Null for none, which costs one branch a burst. The tap must outlive its use.
    void set_tap(Tap* tap);

    SessionCounters session_counters(Slot slot) const;
    void clear_session_counters(Slot slot);
    // The host adds its own drops here.
    Counters& counters();

    // The parts of the tables in use with so many slots and profiles. Any thread may ask, in order
    // to fault them in before the engine's thread touches them.
    std::vector<std::span<std::byte>> memory_in_use(Slot slots, uint32_t profiles) const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::engine
