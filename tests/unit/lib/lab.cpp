// SPDX-License-Identifier: BSD-3-Clause
#include "lab.hpp"

#include <stdexcept>

namespace pwoam::test {
namespace {

Side other(Side side) {
    return side == Side::a ? Side::b : Side::a;
}

wire::MacAddress mac_of(Side side) {
    return *wire::MacAddress::parse(side == Side::a ? "02:00:00:00:00:01" : "02:00:00:00:00:02");
}

wire::IpAddress address_of(Side side, bool v6) {
    const std::string prefix = v6 ? "2001:db8::" : "192.0.2.";
    return *wire::IpAddress::parse(prefix + (side == Side::a ? '1' : '2'));
}

vccv::Path path_from(Side side, bool v6) {
    return {.source_mac = mac_of(side),
            .next_hop_mac = mac_of(other(side)),
            .local_address = address_of(side, v6),
            .peer_address = address_of(other(side), v6)};
}

engine::Settings seeded(engine::Settings settings, Side side) {
    settings.seed += side == Side::a ? 0 : 1000;
    return settings;
}

// Moves the octets behind the headroom. The buffer ends with them, so that a sanitizer sees any
// read past the end.
engine::Frame frame_of(Octets& octets, uint8_t port = 0) {
    const auto length = static_cast<uint16_t>(octets.size());
    Octets buffer(engine::Frame::headroom + length);
    std::ranges::copy(octets, buffer.begin() + engine::Frame::headroom);
    octets.swap(buffer);
    return {.data = octets.data() + engine::Frame::headroom, .length = length, .port = port};
}

}  // namespace

engine::Profile pw_profile(Side side, vccv::Cv check, bool v6) {
    return {.channel = {.accepted = {{vccv::Cc::ach}, {check}}, .cv = {check}},
            .path = path_from(side, v6)};
}

engine::Profile ip_profile(Side side, engine::Transport transport, bool v6) {
    return {.transport = transport, .path = path_from(side, v6)};
}

engine::AddSession session(Side side, engine::Slot slot, const bfd::Timers& timers) {
    const bool is_a = side == Side::a;
    return {.id = {slot, 1},
            .profile = 0,
            .local_demux = (is_a ? 100 : 200) + slot,
            .remote_demux = (is_a ? 200 : 100) + slot,
            .discriminator = (is_a ? 0x0a000000 : 0x0b000000) + slot,
            .timers = timers};
}

Pe::Pe(Side side, const Time& now, const engine::Settings& settings)
    : engine(seeded(settings, side), now),
      now_(now),
      buffers_(engine::max_burst * engine::Outbox::min_buffer_size) {
    outbox_.supplied = outbox_.used = engine::max_burst;
    supply_buffers();
    apply(engine::SetPort{0, {.mac = mac_of(side)}});
    apply(engine::SetProfile{0, pw_profile(side)});
}

Drop Pe::inject(Octets octets, uint8_t port) {
    const engine::Counters before = engine.counters();
    last_injected = frame_of(octets, port);
    engine.receive({&last_injected, 1}, now_, outbox_);
    last_octets = {last_injected.data, last_injected.data + last_injected.length};
    flush();
    Drop counted = Drop::none;
    for (size_t i = 0; i < drop_count; ++i) {
        for (auto n = before.drops[i]; n < engine.counters().drops[i]; ++n) {
            if (counted != Drop::none) {
                throw std::logic_error("one frame was counted as two drops");
            }
            counted = static_cast<Drop>(i);
        }
    }
    return counted;
}

Octets Pe::wrap(wire::ChannelType type, const Octets& message) {
    Octets buffer(vccv::max_headers_size + limits::max_mtu);
    engine::Frame frame{.data = buffer.data()};
    engine.wrap({.session = {1, 1}, .type = type}, message, frame);
    return frame.verdict == engine::Verdict::forward ? Octets(frame.data, frame.data + frame.length)
                                                     : Octets();
}

bool Pe::all_up() const {
    return !latest.empty() && std::ranges::all_of(latest, [](const auto& entry) {
        return entry.second.bfd.state == bfd::State::up && !entry.second.bfd.polling;
    });
}

uint32_t Pe::down_events() const {
    uint32_t total = 0;
    for (const auto& [slot, report] : latest) {
        total += report.bfd.down_events;
    }
    return total;
}

bool Pe::has_readable(Time by) const {
    return !inbox_.empty() && inbox_.front().time <= by && !unread_since;
}

void Pe::poll() {
    if (stall_) {
        if (now_ < stall_->to) {
            return;
        }
        engine.note_stall(stall_->from, stall_->to);
        stall_.reset();
    }
    while (has_readable(now_)) {
        std::deque<Octets> held;
        std::vector<engine::Frame> burst;
        for (; has_readable(now_) && burst.size() < engine::max_burst; inbox_.pop_front()) {
            burst.push_back(frame_of(held.emplace_back(std::move(inbox_.front().octets))));
        }
        engine.receive(burst, now_, outbox_);
        last_arrival = now_;
        flush();
    }
    while (engine.run_timers(now_, unread_since.value_or(now_), outbox_) != 0) {
        flush();
    }
    flush();
}

void Pe::supply_buffers() {
    for (size_t i = 0; i < outbox_.used; ++i) {
        outbox_.frames[i].data = &buffers_[i * engine::Outbox::min_buffer_size];
    }
    outbox_.used = 0;
}

void Pe::flush() {
    for (const engine::Frame& frame : std::span(outbox_.frames).first(outbox_.used)) {
        const Octets octets(frame.data, frame.data + frame.length);
        sent.push_back({now_, octets});
        if (!loses || !loses(octets)) {
            peer_->inbox_.push_back({now_ + delay, octets});
        }
        std::fill_n(frame.data, frame.length, 0xee);  // a host's buffers are not clean
    }
    supply_buffers();
    engine::Report report;
    while (takes_reports && engine.take_reports({&report, 1}) == 1) {
        latest[report.id.slot] = report;
    }
}

Time Pe::next_event(Time limit) const {
    if (stall_) {
        return std::min(limit, stall_->to);
    }
    return engine.next_deadline(has_readable(limit) ? inbox_.front().time : limit);
}

Lab::Lab(Time start, const engine::Settings& settings)
    : now(start), a(Side::a, now, settings), b(Side::b, now, settings) {
    a.peer_ = &b;
    b.peer_ = &a;
}

void Lab::set_profiles(const engine::Profile& of_a, const engine::Profile& of_b) {
    a.apply(engine::SetProfile{0, of_a});
    b.apply(engine::SetProfile{0, of_b});
}

void Lab::add_sessions(const bfd::Timers& of_a, const bfd::Timers& of_b, engine::Slot count) {
    for (engine::Slot slot = 1; slot <= count; ++slot) {
        a.apply(session(Side::a, slot, of_a));
        b.apply(session(Side::b, slot, of_b));
    }
}

bool Lab::bring_up(const bfd::Timers& timers, engine::Slot count) {
    add_sessions(timers, timers, count);
    return settle();
}

bool Lab::settle() {
    return run_until([this] { return a.all_up() && b.all_up(); });
}

void Lab::run_for(Duration length) {
    static_cast<void>(run_until([] { return false; }, length));
}

bool Lab::run_until(const std::function<bool()>& condition, Duration patience) {
    const Time end = now + patience;
    while (true) {
        a.poll();
        b.poll();
        if (condition()) {
            return true;
        }
        if (now == end) {
            return false;
        }
        const Time next = b.next_event(a.next_event(end));
        if (next <= now) {
            throw std::logic_error("a deadline has passed, yet the engine found nothing to do");
        }
        now = next;
    }
}

}  // namespace pwoam::test
