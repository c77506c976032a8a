// SPDX-License-Identifier: BSD-3-Clause
#include "bfd_runner.hpp"

#include <ranges>
#include <utility>

#include "look_ahead.hpp"

namespace pwoam::engine {
namespace {

constexpr Ticks never = TimerWheel::horizon;
// How soon to look again at a deadline that has passed while frames are still unread.
constexpr Ticks recheck_delay = 4;
// Coming Up costs some thirty steady packets. Unchecked, a mass recovery would overload both ends
// and take down the sessions that came Up first.
constexpr Rate handshake_rate = Rate::of(100'000, 1024);
// Nor does any start while the timers are this far behind: those that are Up come first.
constexpr Ticks tolerable_lag = ticks_in(std::chrono::milliseconds(2));
// Failed digests of packets that do not name our discriminator: a few percent of a core.
constexpr Rate blind_failure_rate = Rate::of(50'000, 1024);
// Bounded, so that a flood cannot hide a dead peer.
constexpr Duration overrun_grace = std::chrono::seconds(1);
// The part of each interval that is kept in hand for a host that is late.
constexpr Ticks slack_divisor = 64;

// RFC 5880 section 6.8.7: 75% to 100% of the interval, or to 90% with a multiplier of 1. Two ticks
// of margin keep rounding from taking it below 75%.
struct JitterWindow {
    JitterWindow() = default;
    explicit JitterWindow(const HotSession& hot)
        : shortest(hot.tx_interval - hot.tx_interval / 4 + 2),
          width(hot.tx_interval -
                (hot.multiplier_is_one ? hot.tx_interval / 8 : hot.tx_interval / slack_divisor) -
                shortest) {}

    Ticks interval(uint8_t draw) const {
        return shortest + static_cast<Ticks>(uint64_t{width} * draw >> 8);
    }

    Ticks shortest = 0;
    Ticks width = 0;
};

Ticks remaining(Ticks period, Ticks elapsed) {
    return period > elapsed ? period - elapsed : 0;
}

Ticks until_transmission(const HotSession& hot, Tick now) {
    if (hot.send_now) {
        return 0;
    }
    return hot.tx_interval == 0
               ? never
               : remaining(JitterWindow(hot).interval(hot.jitter), now - hot.last_tx);
}

Ticks until_detection(const HotSession& hot, Tick now) {
    return hot.detection_time == 0 ? never : remaining(hot.detection_time, now - hot.last_rx);
}

// The most often that the session's timer fires while nothing changes.
Ticks timer_period(const HotSession& hot) {
    if (hot.tx_interval == 0 || hot.detection_time == 0) {
        return std::max(hot.tx_interval, hot.detection_time);
    }
    return std::min(hot.tx_interval, hot.detection_time);
}

// Equal for sessions with the same jitter window and frame template.
uint64_t likeness_of(const HotSession& hot) {
    return uint64_t{hot.tx_interval} << 32 | uint64_t{hot.profile} << 2 |
           (hot.multiplier_is_one ? 2U : 0U) | (hot.seamless ? 1U : 0U);
}

PacketImage image_of(const bfd::Packet& packet) {
    std::array<uint8_t, bfd::packet_size> bytes{};
    bfd::write(packet, bytes.data());
    return std::bit_cast<PacketImage>(bytes);
}

PacketImage steady_image(const HotSession& hot) {
    const uint64_t theirs = wire::load_raw<uint32_t>(&hot.last_packet[4]);
    const uint64_t ours = wire::load_raw<uint32_t>(&hot.last_packet[8]);
    return {hot.tx_first_word | ours << 32, theirs | hot.tx_intervals << 32,
            hot.tx_intervals >> 32};
}

void make_steady(HotSession& hot, wire::Bytes received, const bfd::Packet& ours) {
    const PacketImage image = image_of(ours);
    std::copy_n(received.begin(), HotSession::compared_size, hot.last_packet.begin());
    hot.tx_first_word = static_cast<uint32_t>(image[0]);
    hot.tx_intervals = image[1] >> 32 | image[2] << 32;
    hot.steady = true;
}

}  // namespace

BfdRunner::BfdRunner(TableMemory& memory, const Settings& settings, Time now,
                     SessionTable& sessions, Counters& counters)
    : sessions_(sessions),
      counters_(counters),
      wheel_(memory, settings.slots, tick_of(now)),
      pacer_(tick_of(now)),
      seed_(settings.seed),
      random_state_(settings.seed) {}

// The upper half of a 64-bit linear congruential generator: ample for jitter.
uint32_t BfdRunner::random() {
    random_state_ = random_state_ * 6364136223846793005ULL + 1442695040888963407ULL;
    return static_cast<uint32_t>(random_state_ >> 32);
}

Drop BfdRunner::receive_changed(Slot slot, wire::Bytes bytes, Time time, Outbox& outbox) {
    bfd::Packet packet;
    if (const Drop drop = bfd::parse(bytes, packet); drop != Drop::none) {
        return drop;
    }
    if (const Drop drop = authenticate(slot, bytes, packet, time); drop != Drop::none) {
        return drop;
    }
    ColdSession& cold = sessions_.cold[slot];
    const Drop drop = std::visit(
        [&](auto& machine) { return run_machine(slot, machine, packet, bytes, time, outbox); },
        cold.bfd);
    if (drop == Drop::none) {
        cold.authenticator.remember_for(cold.status().detection_time);
    }
    return drop;
}

// Clears the A bit of a packet that passes; the state machine refuses any that still has it.
Drop BfdRunner::authenticate(Slot slot, wire::Bytes bytes, bfd::Packet& packet, Time now) {
    if (!sessions_.hot[slot].authenticated) {
        return Drop::none;
    }
    ColdSession& cold = sessions_.cold[slot];
    // Another session's packet, signed with the same key, must not move the sequence number.
    if (packet.your_discriminator != 0 &&
        packet.your_discriminator != cold.status().discriminator) {
        return Drop::bfd_your_discriminator;
    }
    // A real peer learns our discriminator from our packets, so a flood cannot shut it out here.
    const bool blind = packet.your_discriminator == 0;
    if (blind && !blind_failures_.allows(blind_failure_rate, now)) {
        return Drop::bfd_authentication;
    }
    const bool passes =
        std::exchange(packet.authenticated, false) &&
        cold.authenticator.verify(sessions_.entry_of(slot).keys, bytes.first(packet.length), now);
    if (blind && !passes) {
        blind_failures_.charge(blind_failure_rate, now);
    }
    return passes ? Drop::none : Drop::bfd_authentication;
}

template <typename Machine>
Drop BfdRunner::run_machine(Slot slot, Machine& session, const bfd::Packet& packet,
                            wire::Bytes bytes, Time time, Outbox& outbox) {
    HotSession& hot = sessions_.hot[slot];
    const bfd::Status before = session.status();
    const bool may_start = !is_behind_ && handshakes_.allows(handshake_rate, time);
    const Drop drop = session.receive(packet, may_start);
    if (drop != Drop::none && drop != Drop::bfd_admin_down) {
        return drop;
    }

    if (before.state == bfd::State::down && session.status().state > bfd::State::down &&
        (hot.seamless || packet.state == bfd::State::down)) {
        handshakes_.charge(handshake_rate, time);
    }

    const Tick now = tick_of(time);
    hot.steady = false;
    if (drop == Drop::none) {
        note_received(slot, now);
        if (packet.poll) {
            send(slot, image_of(session.final_packet()), outbox);
        }
    } else {
        hot.last_rx = now;
    }
    if (session.has_news()) {
        send_periodic(slot, now, outbox);
    }
    if (session.status() != before) {
        session_changed(slot, now);
    }
    if (session.is_steady() && !packet.poll && !hot.authenticated) {
        make_steady(hot, bytes, session.contents());
    }
    return drop;
}

void BfdRunner::session_changed(Slot slot, Tick now) {
    HotSession& hot = sessions_.hot[slot];
    copy_timers(slot);
    disarm(hot);
    hot.timer =
        wheel_.arm(slot, now + std::min(until_transmission(hot, now), until_detection(hot, now)));
}

void BfdRunner::copy_timers(Slot slot) {
    HotSession& hot = sessions_.hot[slot];
    const ColdSession& cold = sessions_.cold[slot];
    const bfd::Status& status = cold.status();
    const Ticks old_period = timer_period(hot);
    hot.tx_interval = ticks_in(status.tx_interval);
    // One tick for rounding this down, and one for rounding last_rx down: never early.
    hot.detection_time = status.remote.heard() ? ticks_in(status.detection_time) + 2 : 0;
    hot.multiplier_is_one = status.advertised.multiplier == 1;
    hot.send_now = std::visit([](const auto& machine) { return machine.has_news(); }, cold.bfd);
    hot.authenticated = !hot.seamless && sessions_.profile_of(slot).authenticated;
    hot.runs_bfd = true;
    hot.steady = false;
    pacer_.change_period(old_period, timer_period(hot));
    sessions_.queue_report(slot);
}

void BfdRunner::stop(Slot slot) {
    HotSession& hot = sessions_.hot[slot];
    pacer_.change_period(timer_period(hot), 0);
    disarm(hot);
}

void BfdRunner::disarm(HotSession& hot) {
    if (hot.timer != 0) {
        sessions_.hot[wheel_.cancel(hot.timer)].timer = hot.timer;
        hot.timer = 0;
    }
}

size_t BfdRunner::run_timers(Time now, Time heard_until, Outbox& outbox) {
    const Tick tick = tick_of(now);
    std::array<Slot, max_burst> slots;
    // With no buffer at all, timers still run, so that silence is judged and the loss is counted.
    const size_t room = outbox.supplied == 0 ? max_burst : outbox.supplied - outbox.used;
    const size_t count =
        wheel_.take_due(tick, std::span(slots).first(std::min(room, pacer_.allowance(tick))));
    pacer_.spend(count);
    is_behind_ = wheel_.lag(tick) > tolerable_lag;
    if (count == 0) {
        return 0;
    }

    std::span<Slot> due(slots.data(), count);
    if (outbox.supplied != 0) [[likely]] {
        due = serve_steady(due, tick, outbox);
    }
    for_each_ahead<SessionTable::cold_lookahead>(
        due, [&](Slot slot) { sessions_.prefetch_if_unsteady(slot); },
        [&](Slot slot) { serve(slot, now, heard_until, outbox); });

    for (const Slot slot : wheel_.upcoming() | std::views::take(SessionTable::lookahead)) {
        sessions_.prefetch(slot);
    }
    return count;
}

// What serve() would do for each session that is heard, has nothing new to say, and is due to send.
// Returns the others. The outbox has room for all.
[[gnu::noinline, gnu::flatten]] std::span<Slot> BfdRunner::serve_steady(std::span<Slot> due,
                                                                        Tick now, Outbox& outbox) {
    Cohorts cohorts(seed_, now, pacer_.timers_per_tick());
    Frame* const first_frame = outbox.frames.data() + outbox.used;
    Frame* frame = first_frame;
    Slot* other = due.data();

    // Sessions that follow each other mostly have these in common.
    uint64_t last_likeness = UINT64_MAX;
    JitterWindow window;
    const FrameTemplate* blank = nullptr;  // null if they cannot send

    const auto serve_one = [&](Slot slot) {
        HotSession& hot = sessions_.hot[slot];
        if (const uint64_t likeness = likeness_of(hot); likeness != last_likeness) [[unlikely]] {
            last_likeness = likeness;
            window = JitterWindow(hot);
            const ProfileEntry& entry = sessions_.entry_of(slot);
            const bool sends = hot.tx_interval != 0 && !entry.profile.path.awaits_next_hop;
            blank = sends ? &entry.frames[hot.seamless ? 1 : 0] : nullptr;
        }
        const Ticks silence = now - hot.last_rx;
        if (!hot.steady || hot.send_now || hot.drop_tx || blank == nullptr ||
            silence >= hot.detection_time || now - hot.last_tx < window.interval(hot.jitter))
            [[unlikely]] {
            *other++ = slot;
            return;
        }
        const uint8_t draw = cohorts.draw(slot, window.width);
        const Ticks wait = std::min(window.interval(draw), hot.detection_time - silence);
        hot.jitter = draw;
        hot.last_tx = now;
        hot.timer = wheel_.arm(slot, now + wait);
        count_sent(slot, hot);
        frame->session.slot = slot;
        blank->stamp(*frame++, hot.remote_demux, sessions_.pws[slot].settings.remote_cookie,
                     steady_image(hot));
    };
    for_each_ahead<SessionTable::lookahead>(
        due, [&](Slot slot) { sessions_.prefetch(slot); }, serve_one);

    outbox.used += frame - first_frame;
    counters_.bfd_tx += frame - first_frame;
    return {due.data(), other};
}

void BfdRunner::count_sent(Slot slot, HotSession& hot) {
    if (++hot.tx_count == 0) [[unlikely]] {
        ++sessions_.cold[slot].tx_wraps;
    }
}

[[gnu::noinline]] void BfdRunner::serve(Slot slot, Time now, Time heard_until, Outbox& outbox) {
    const Tick tick = tick_of(now);
    HotSession& hot = sessions_.hot[slot];
    Ticks detection_wait = until_detection(hot, tick);
    if (detection_wait == 0) [[unlikely]] {
        detection_wait = judge_silence(slot, now, heard_until);
    }
    if (until_transmission(hot, tick) == 0) [[likely]] {
        send_periodic(slot, tick, outbox);
    }
    hot.timer = wheel_.arm(slot, tick + std::min(until_transmission(hot, tick), detection_wait));
}

void BfdRunner::note_overrun(uint32_t ports, Time now) {
    for (size_t port = 0; port < last_overrun_.size(); ++port) {
        if ((ports >> port & 1U) != 0) {
            last_overrun_[port] = now;
        }
    }
}

// The deadline has passed by the clock. Returns how long to wait before judging again.
[[gnu::noinline]] Ticks BfdRunner::judge_silence(Slot slot, Time now, Time heard_until) {
    const HotSession& hot = sessions_.hot[slot];
    const Duration silence = tick_length * (tick_of(now) - hot.last_rx);
    const Duration allowed = tick_length * hot.detection_time;
    // The log is short, so a host that keeps stalling still notices a dead peer. Pauses that are
    // small beside the detection time would only make it late on every busy host.
    Duration excused = stalls_.stalled_since(now - silence, allowed / 16);
    if (last_overrun_[sessions_.profile_of(slot).path.port] > now - silence) {
        excused += overrun_grace;
    }
    if (silence < allowed + excused) {
        return ticks_in(allowed + excused - silence) + 1;
    }
    if (silence - (now - heard_until) < allowed + excused) {
        return recheck_delay;
    }
    ColdSession& cold = sessions_.cold[slot];
    if (cold.status().state == bfd::State::up) {
        cold.last_detection = silence;
    }
    std::visit([](auto& machine) { machine.expire(); }, cold.bfd);
    copy_timers(slot);
    return never;
}

void BfdRunner::send_periodic(Slot slot, Tick now, Outbox& outbox) {
    HotSession& hot = sessions_.hot[slot];
    hot.last_tx = now;
    hot.jitter = static_cast<uint8_t>(random() >> 24);
    hot.send_now = false;
    if (hot.steady) [[likely]] {
        send(slot, steady_image(hot), outbox);
    } else {
        send_unsteady(slot, outbox);
    }
}

[[gnu::noinline]] void BfdRunner::send_unsteady(Slot slot, Outbox& outbox) {
    const bfd::Packet packet = std::visit([](auto& machine) { return machine.periodic_packet(); },
                                          sessions_.cold[slot].bfd);
    send(slot, image_of(packet), outbox);
}

void BfdRunner::send(Slot slot, const PacketImage& packet, Outbox& outbox) {
    HotSession& hot = sessions_.hot[slot];
    const Drop mute = sessions_.why_mute(slot);
    Frame* frame = mute != Drop::none ? nullptr : outbox.take();
    if (frame == nullptr) [[unlikely]] {
        ++counters_[mute != Drop::none ? mute : Drop::no_buffer];
        return;
    }
    frame->session.slot = slot;
    ++counters_.bfd_tx;
    count_sent(slot, hot);
    if (hot.authenticated) [[unlikely]] {
        build_signed(slot, packet, *frame);
        return;
    }
    sessions_.entry_of(slot).frames[hot.seamless ? 1 : 0].stamp(
        *frame, hot.remote_demux, sessions_.pws[slot].settings.remote_cookie, packet);
}

// The length depends on the key, so there is no template.
[[gnu::noinline]] void BfdRunner::build_signed(Slot slot, PacketImage packet, Frame& frame) {
    const ProfileEntry& entry = sessions_.entry_of(slot);
    ColdSession& cold = sessions_.cold[slot];
    std::array<uint8_t, bfd::max_packet_size> bytes;
    std::memcpy(bytes.data(), packet.data(), bfd::packet_size);
    wire::Prepender built = frame.start_message(cold.authenticator.sign(entry.keys, bytes));
    std::copy_n(bytes.begin(), built.size(), built.bytes().begin());
    entry.bfd_headers(false).push(built, sessions_.far_end(slot),
                                  wire::dynamic_port(cold.status().discriminator));
    frame.set(built.bytes(), entry.profile.path.port);
}

Duration BfdRunner::timer_slack() const {
    return tick_length * (pacer_.shortest_period() / slack_divisor);
}

Time BfdRunner::next_deadline(Time limit) const {
    const Tick last = tick_of(limit) + 1;
    const int32_t early = std::min(ticks_between(wheel_.next_due(last), last),
                                   ticks_between(pacer_.ready_at(), last));
    const Time last_starts = limit - limit.time_since_epoch() % tick_length + tick_length;
    return std::min(limit, last_starts - tick_length * early);
}

}  // namespace pwoam::engine
