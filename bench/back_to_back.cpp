// SPDX-License-Identifier: BSD-3-Clause
#include "back_to_back.hpp"

#include <algorithm>
#include <numeric>
#include <random>

namespace pwoam::bench {
namespace {

using vccv::Cc;
using vccv::Cv;
using vccv::Psn;

// Spaced as DPDK's buffers are, which keeps them out of each other's cache sets.
constexpr size_t buffer_spacing = engine::Outbox::min_buffer_size + 320;

struct Choices {
    Psn psn = Psn::mpls;
    Cc cc = Cc::ach;
    Cv cv = Cv::bfd_raw;
    bool v6 = false;
    bool flow_label = false;
    bool authenticated = false;
};

engine::Profile with(const Choices& choices) {
    const wire::MacAddress mac{{2, 0, 0, 0, 0, 1}};
    const wire::IpAddress address =
        *wire::IpAddress::parse(choices.v6 ? "2001:db8::1" : "192.0.2.1");
    const Cc cc = is_l2tp(choices.psn) ? Cc::v_bit : choices.cc;
    const uint8_t cookie_size = is_l2tp(choices.psn) ? 8 : 0;
    return {.channel = {.control_word = cc != Cc::gal,
                        .accepted = {{cc}, {choices.cv}},
                        .cc = cc,
                        .cv = {choices.cv},
                        .flow_label = choices.flow_label,
                        .local_cookie_size = cookie_size,
                        .remote_cookie_size = cookie_size},
            .path = {.psn = choices.psn,
                     .source_mac = mac,
                     .next_hop_mac = mac,
                     .local_address = address,
                     .peer_address = address},
            .authenticated = choices.authenticated};
}

engine::PwSettings settings_of(engine::Slot slot) {
    engine::PwSettings pw{.reflector = {.discriminator = slot}};
    if (slot <= End::max_circuits) {
        pw.circuit = {1, static_cast<uint16_t>(slot)};
    }
    return pw;
}

}  // namespace

std::vector<PwKind> pw_kinds() {
    return {{"ach-raw", with({})},
            {"ach-udp4", with({.cv = Cv::bfd_udp})},
            {"ach-udp6", with({.cv = Cv::bfd_udp, .v6 = true})},
            {"ach-flow-label", with({.flow_label = true})},
            {"router-alert", with({.cc = Cc::router_alert})},
            {"ttl", with({.cc = Cc::ttl})},
            {"gal", with({.cc = Cc::gal})},
            {"offset", with({.cc = Cc::offset})},
            {"mpls-ip4", with({.psn = Psn::mpls_ip})},
            {"mpls-gre4", with({.psn = Psn::mpls_gre})},
            {"mpls-udp4", with({.psn = Psn::mpls_udp})},
            {"mpls-udp6", with({.psn = Psn::mpls_udp, .v6 = true})},
            {"l2tp-ip4", with({.psn = Psn::l2tp_ip})},
            {"l2tp-udp4", with({.psn = Psn::l2tp_udp})},
            {"l2tp-udp6", with({.psn = Psn::l2tp_udp, .v6 = true})},
            {"ach-sha1", with({.authenticated = true})},
            {"sbfd-raw", with({.cv = Cv::sbfd_raw})},
            {"sbfd-udp4", with({.cv = Cv::sbfd_udp})}};
}

End::End(const PwKind& kind, engine::Slot sessions, const bfd::Timers& timers, uint32_t seed,
         Time now)
    : buffers_(static_cast<uint8_t*>(memory_.reserve(engine::max_burst * buffer_spacing))),
      pws_(sessions),
      sessions_(sessions * (kind.seamless() ? 2 : 1) + 1),
      engine({.slots = static_cast<engine::Slot>(sessions_.size()), .seed = seed}, now, &memory_) {
    outbox.supplied = outbox.used = engine::max_burst;
    empty_outbox();
    engine.apply(engine::SetPort{0, {.mac = kind.profile.path.source_mac}}, now);
    engine.apply(engine::SetPort{1, {.faces_core = false, .has_circuits = true}}, now);
    engine.apply(engine::SetProfile{0, kind.profile}, now);
    // Not meticulous, so that a benchmark may repeat a packet. The work is the same.
    engine.apply(engine::SetKeys{0, {1, 0, {{{1, bfd::AuthType::sha1, 3, {'k', 'e', 'y'}}}}}}, now);

    // Sessions fall due in no order, as they do once jitter has mixed them.
    std::vector<engine::Slot> slots(sessions);
    std::iota(slots.begin(), slots.end(), 1);
    std::ranges::shuffle(slots, std::mt19937(seed));
    for (const engine::Slot slot : slots) {
        const uint32_t demux = limits::min_label + slot;
        const uint32_t discriminator = seed << 24 | slot;
        const engine::PwSettings pw = settings_of(slot);
        if (pw.circuit) {
            engine.apply(engine::SetCircuit{*pw.circuit, 0, slot, true}, now);
        }
        engine.apply(engine::AddSession{{slot, 1}, 0, demux, demux, discriminator, timers, pw},
                     now);
        if (kind.seamless()) {
            engine.apply(
                engine::AddInitiator{{sessions + slot, 1}, slot, discriminator, slot, timers}, now);
        }
    }
}

void End::set_timers(const bfd::Timers& timers, Time now) {
    for (engine::Slot slot = sessions_.size() - pws_; slot < sessions_.size(); ++slot) {
        engine.apply(engine::UpdateSession{slot, 0, timers, settings_of(slot)}, now);
    }
}

void End::empty_outbox() {
    for (size_t i = 0; i < outbox.used; ++i) {
        outbox.frames[i].data = buffers_ + buffer_spacing * i + engine::Frame::headroom;
    }
    outbox.used = 0;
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

BackToBack::BackToBack(const PwKind& kind, engine::Slot sessions, const bfd::Timers& timers)
    : a(kind, sessions, timers, 1, now), b(kind, sessions, timers, 2, now) {}

void BackToBack::run_for(Duration length) {
    for (const Time end = now + length; now < end; now += std::chrono::microseconds(100)) {
        while (a.engine.run_timers(now, now, a.outbox) != 0) {
            deliver(a, b);
        }
        while (b.engine.run_timers(now, now, b.outbox) != 0) {
            if (on_frame_to_a) {
                std::for_each_n(b.outbox.frames.begin(), b.outbox.used, std::ref(on_frame_to_a));
            }
            deliver(b, a);
        }
    }
}

// Also delivers the answers, and the answers to those.
void BackToBack::deliver(End& from, End& to) {
    const auto frames = std::span(from.outbox.frames).first(from.outbox.used);
    if (connected) {
        to.engine.receive(frames, now, to.outbox);
    }
    from.empty_outbox();
    if (to.outbox.used != 0) {
        deliver(to, from);
    }
}

}  // namespace pwoam::bench
