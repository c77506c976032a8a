// SPDX-License-Identifier: BSD-3-Clause
// Runs the timers of the BFD sessions, and keeps each hot line in step with its state machine.
//
// A session has one timer, set to the earlier of its next transmission and its detection deadline.
// An unchanged packet only stores a timestamp; the timer looks at it when it fires.
#pragma once

#include <optional>

#include "cohorts.hpp"
#include "pacer.hpp"
#include "policer.hpp"
#include "session_table.hpp"
#include "stall_log.hpp"

namespace pwoam::engine {

class BfdRunner {
public:
    BfdRunner(TableMemory& memory, const Settings& settings, Time now, SessionTable& sessions,
              Counters& counters);

    // Takes a packet that was demultiplexed to `slot`.
    Drop receive(Slot slot, wire::Bytes packet, Time now, Outbox& outbox) {
        if (receive_unchanged(slot, packet, now)) [[likely]] {
            return Drop::none;
        }
        return receive_changed(slot, packet, now, outbox);
    }

    // Takes the packet only if it repeats the last one.
    bool receive_unchanged(Slot slot, wire::Bytes packet, Time now) {
        const HotSession& hot = sessions_.hot[slot];
        const bool same =
            hot.steady && packet.size() >= hot.last_packet[HotSession::length_byte] &&
            std::memcmp(packet.data(), hot.last_packet.data(), HotSession::compared_size) == 0;
        if (same) [[likely]] {
            note_received(slot, tick_of(now));
        }
        return same;
    }

    // To be called after any change to the slot's bfd::Session.
    void session_changed(Slot slot, Tick now);
    void stop(Slot slot);

    size_t run_timers(Time now, Time heard_until, Outbox& outbox);
    Time next_deadline(Time limit) const;
    Duration timer_slack() const;
    void note_stall(Time from, Time to) { stalls_.add(from, to); }
    void note_overrun(uint32_t ports, Time now);
    uint32_t random();

    auto memory_in_use(Slot slots) const { return wheel_.memory_in_use(slots); }

private:
    void note_received(Slot slot, Tick now) {
        HotSession& hot = sessions_.hot[slot];
        hot.last_rx = now;
        ++counters_.bfd_rx;
        if (++hot.rx_count == 0) [[unlikely]] {
            ++sessions_.cold[slot].rx_wraps;
        }
    }

    Drop receive_changed(Slot slot, wire::Bytes bytes, Time time, Outbox& outbox);
    Drop authenticate(Slot slot, wire::Bytes bytes, bfd::Packet& packet, Time now);
    template <typename Machine>
    Drop run_machine(Slot slot, Machine& session, const bfd::Packet& packet, wire::Bytes bytes,
                     Time time, Outbox& outbox);
    void send_unsteady(Slot slot, Outbox& outbox);
    void build_signed(Slot slot, PacketImage packet, Frame& frame);
    std::span<Slot> serve_steady(std::span<Slot> due, Tick now, Outbox& outbox);
    void count_sent(Slot slot, HotSession& hot);
    void serve(Slot slot, Time now, Time heard_until, Outbox& outbox);
    Ticks judge_silence(Slot slot, Time now, Time heard_until);
    void send_periodic(Slot slot, Tick now, Outbox& outbox);
    void send(Slot slot, const PacketImage& packet, Outbox& outbox);
    void copy_timers(Slot slot);
    void disarm(HotSession& hot);

    SessionTable& sessions_;
    Counters& counters_;
    TimerWheel wheel_;
    Pacer pacer_;
    StallLog stalls_;
    Policer handshakes_;
    bool is_behind_ = false;
    Policer blind_failures_;
    uint64_t seed_;
    uint64_t random_state_;
    std::array<std::optional<Time>, limits::open_ports> last_overrun_{};
};

}  // namespace pwoam::engine
