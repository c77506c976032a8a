// SPDX-License-Identifier: BSD-3-Clause
// The state of every session of one engine, split by how often it is touched.
#pragma once

#include "frame_template.hpp"
#include "policer.hpp"
#include "raw_bfd_shapes.hpp"
#include "sequencer.hpp"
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
    uint32_t remote_demux;
    ProfileId profile;
    uint8_t jitter;  // the draw that shortens the current transmit interval
    bool steady : 1;
    bool send_now : 1;
    bool multiplier_is_one : 1;
    bool drop_tx : 1;
    bool drop_rx : 1;
    bool seamless : 1;
    bool authenticated : 1;
    bool runs_bfd : 1;
    // These carry into ColdSession.
    uint16_t rx_count;
    uint16_t tx_count;
};
static_assert(sizeof(HotSession) == 64);

// Touched only when something changes.
struct alignas(64) ColdSession {
    const bfd::Status& status() const {
        return std::visit([](const auto& each) -> const bfd::Status& { return each.status(); },
                          bfd);
    }

    std::variant<bfd::Session, bfd::Initiator> bfd;
    bfd::Authenticator authenticator;
    Duration last_detection;
    uint32_t rx_wraps;
    uint32_t tx_wraps;
    uint32_t generation;
    uint32_t local_demux;
    Slot pw;  // of an S-BFD initiator
    bool in_use;
    bool awaits_report;
    Slot next_report;
};

// What a PW needs for cookies, S-BFD, pings and customer frames. Plain BFD never touches it.
struct alignas(64) PwState {
    PwSettings settings;
    Slot initiator;
    Sequencer sequencer;
    Policer reflections;
    Policer requests;
    Policer replies;
    Policer statuses;
    Policer relayed;
    PwCounters counters;
};
static_assert(sizeof(PwState) == 128);

struct alignas(64) ProfileEntry {
    BfdHeaders bfd_headers(bool seamless) const { return {profile, steering, random, seamless}; }

    RawBfdShapes raw_bfd;
    Profile profile;
    std::array<FrameTemplate, 2> frames;  // of BFD and of S-BFD
    vccv::Steering steering;
    uint32_t random;
    bfd::KeyChain keys;
};

class SessionTable {
public:
    SessionTable(TableMemory& memory, const Settings& settings)
        : hot(memory, settings.slots),
          cold(memory, settings.slots),
          pws(memory, settings.slots),
          profiles(memory, settings.profiles) {}

    const ProfileEntry& entry_of(Slot slot) const { return profiles[hot[slot].profile]; }
    const Profile& profile_of(Slot slot) const { return entry_of(slot).profile; }
    vccv::FarEnd far_end(Slot slot) const {
        return {hot[slot].remote_demux, pws[slot].settings.remote_cookie};
    }

    // Drop::none if the session may send.
    Drop why_mute(Slot slot) const {
        if (hot[slot].drop_tx) {
            return Drop::fault_tx;
        }
        return profile_of(slot).path.awaits_next_hop ? Drop::no_next_hop : Drop::none;
    }

    // How many sessions ahead a loop prefetches.
    static constexpr size_t lookahead = 16;
    static constexpr size_t cold_lookahead = 4;

    // What the steady path reads.
    void prefetch(Slot slot) const {
        hot.prefetch(slot);
        if (cookies_in_use || sbfd_in_use) {
            prefetch_line(&pws[slot]);
        }
    }
    void prefetch_initiator(Slot slot) const {
        if (sbfd_in_use) {
            hot.prefetch(pws[slot].initiator);
        }
    }
    void prefetch_if_unsteady(Slot slot) const {
        if (!hot[slot].steady) [[unlikely]] {
            if (hot[slot].runs_bfd) {
                cold.prefetch(slot);
            } else {
                pws.prefetch(slot);
            }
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
        pws[slot] = {};
        cold[slot] = {.awaits_report = cold[slot].awaits_report,
                      .next_report = cold[slot].next_report};
    }

    Table<HotSession> hot;
    Table<ColdSession> cold;
    Table<PwState> pws;
    Table<ProfileEntry> profiles;
    // Whether any profile ever had them.
    bool cookies_in_use = false;
    bool sbfd_in_use = false;

private:
    Slot first_report_ = 0;
    Slot last_report_ = 0;
};

}  // namespace pwoam::engine
