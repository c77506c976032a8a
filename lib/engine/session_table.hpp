// SPDX-License-Identifier: BSD-3-Clause
// The state of every session of one engine, split by how often it is touched.
#pragma once

#include "frame_template.hpp"
#include "timer_wheel.hpp"

namespace pwoam::engine {

// All that a steady session needs to receive and to send: one cache line.
struct alignas(64) HotSession {
    // While `steady`: the last accepted packet, up to Required Min Echo RX, which we have no use
    // for; and our own packet, less the discriminators, which are that packet's, swapped.
    static constexpr size_t compared_size = 20;
    static constexpr size_t length_byte = 3;
    std::array<uint8_t, compared_size> last_packet;
    uint32_t tx_first_word;
    uint64_t tx_intervals;

    Tick last_rx;
    Ticks detection_time;  // zero while the peer is not heard
    Tick last_tx;
    Ticks tx_interval;  // zero while nothing is sent periodically
    TimerWheel::Position timer;
    uint32_t remote_label;
    ProfileId profile;
    uint8_t jitter;  // the draw that shortens the current transmit interval
    bool steady : 1;
    bool send_now : 1;
    bool multiplier_is_one : 1;
    bool drop_tx : 1;
    bool drop_rx : 1;
    // These carry into ColdSession::counters.
    uint16_t rx_count;
    uint16_t tx_count;
};
static_assert(sizeof(HotSession) == 64);

// Touched only when something changes.
struct alignas(64) ColdSession {
    bfd::Session bfd;
    Duration last_detection;
    SessionCounters counters;
    uint32_t generation;
    uint32_t local_label;
    bool in_use;
    bool awaits_report;
    Slot next_report;
};

struct alignas(64) ProfileEntry {
    FrameTemplate bfd_frame;
    Profile profile;
};

class SessionTable {
public:
    SessionTable(TableMemory& memory, const Settings& settings)
        : hot(memory, settings.slots),
          cold(memory, settings.slots),
          profiles(memory, settings.profiles) {}

    const Profile& profile_of(Slot slot) const { return profiles[hot[slot].profile].profile; }

    void prefetch_if_unsteady(Slot slot) const {
        if (!hot[slot].steady) [[unlikely]] {
            cold.prefetch(slot);
        }
    }

    void queue_report(Slot slot) {
        ColdSession& session = cold[slot];
        if (!session.awaits_report) {
            session.awaits_report = true;
            session.next_report = 0;
            (first_report_ == 0 ? first_report_ : cold[last_report_].next_report) = slot;
            last_report_ = slot;
        }
    }

    bool has_reports() const { return first_report_ != 0; }

    // Returns 0 when no session waits.
    Slot next_to_report() {
        const Slot slot = first_report_;
        if (slot != 0) {
            cold[slot].awaits_report = false;
            first_report_ = cold[slot].next_report;
        }
        return slot;
    }

    // The slot keeps its place in the report queue, which runs through it.
    void clear(Slot slot) {
        hot[slot] = {};
        cold[slot] = {.awaits_report = cold[slot].awaits_report,
                      .next_report = cold[slot].next_report};
    }

    Table<HotSession> hot;
    Table<ColdSession> cold;
    Table<ProfileEntry> profiles;

private:
    Slot first_report_ = 0;
    Slot last_report_ = 0;
};

}  // namespace pwoam::engine
