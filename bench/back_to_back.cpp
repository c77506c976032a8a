// SPDX-License-Identifier: BSD-3-Clause
#include "back_to_back.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

namespace pwoam::bench {
namespace {

engine::Profile on_ach(vccv::Cv check, std::string_view address) {
    const wire::MacAddress mac{{2, 0, 0, 0, 0, 1}};
    return {.channel = {.accepted = {{vccv::Cc::ach}, {check}}, .cv = {check}},
            .path = {.source_mac = mac,
                     .next_hop_mac = mac,
                     .local_address = *wire::IpAddress::parse(address)}};
}

}  // namespace

std::vector<PwKind> pw_kinds() {
    return {{"ach-raw", on_ach(vccv::Cv::bfd_raw, "192.0.2.1")},
            {"ach-udp4", on_ach(vccv::Cv::bfd_udp, "192.0.2.1")},
            {"ach-udp6", on_ach(vccv::Cv::bfd_udp, "2001:db8::1")}};
}

End::End(const engine::Profile& profile, engine::Slot sessions, const bfd::Timers& timers,
         uint32_t seed, Time now)
    : sessions_(sessions + 1), engine({.slots = sessions + 1, .seed = seed}, now, &memory_) {
    // Spaced as DPDK's buffers are, which keeps them out of each other's cache sets.
    constexpr size_t spacing = engine::Outbox::min_buffer_size + 320;
    auto* buffers = static_cast<uint8_t*>(memory_.reserve(engine::max_burst * spacing));
    for (engine::Frame& frame : outbox.frames) {
        frame.data = buffers + spacing * outbox.supplied++;
    }
    engine.apply(engine::SetPort{0, {.mac = profile.path.source_mac}}, now);
    engine.apply(engine::SetProfile{0, profile}, now);

    // Sessions fall due in no order, as they do once jitter has mixed them.
    std::vector<engine::Slot> slots(sessions);
    std::iota(slots.begin(), slots.end(), 1);
    std::ranges::shuffle(slots, std::mt19937(seed));
    for (const engine::Slot slot : slots) {
        const uint32_t label = limits::min_label + slot;
        engine.apply(engine::AddSession{{slot, 1}, 0, label, label, seed << 24 | slot, timers},
                     now);
    }
}

void End::take_reports() {
    engine::Report report;
    while (engine.take_reports({&report, 1}) == 1) {
        sessions_[report.id.slot] = {report.bfd.state == bfd::State::up && !report.bfd.polling,
                                     report.bfd.down_events};
    }
}

size_t End::settled() {
    take_reports();
    return std::ranges::count_if(sessions_, &Summary::settled);
}

uint64_t End::down_events() {
    take_reports();
    uint64_t total = 0;
    for (const Summary& session : sessions_) {
        total += session.down_events;
    }
    return total;
}

BackToBack::BackToBack(const engine::Profile& profile, engine::Slot sessions,
                       const bfd::Timers& timers)
    : a(profile, sessions, timers, 1, now), b(profile, sessions, timers, 2, now) {}

void BackToBack::run_for(Duration length) {
    for (const Time end = now + length; now < end; now += std::chrono::microseconds(100)) {
        while (a.engine.run_timers(now, now, a.outbox) != 0) {
            deliver(a, b);
        }
        while (b.engine.run_timers(now, now, b.outbox) != 0) {
            deliver(b, a);
        }
    }
}

// Also delivers the answers, and the answers to those.
void BackToBack::deliver(End& from, End& to) {
    const auto frames = std::span(from.outbox.frames).first(std::exchange(from.outbox.used, 0));
    if (frames.empty() || !connected) {
        return;
    }
    if (&to == &a && on_frame_to_a) {
        std::ranges::for_each(frames, std::ref(on_frame_to_a));
    }
    to.engine.receive(frames, now, to.outbox);
    deliver(to, from);
}

}  // namespace pwoam::bench
