// SPDX-License-Identifier: BSD-3-Clause
#include "control/sessions.hpp"

#include <spdlog/spdlog.h>

#include <random>
#include <thread>
#include <utility>

#include "datapath/clock.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {

using namespace std::chrono_literals;

bool SessionSpec::can_become(const SessionSpec& next) const {
    const vccv::Channel& from = profile->profile.channel;
    const vccv::Channel& to = next.profile->profile.channel;
    const bool same_checks = profile->profile.transport == engine::Transport::pseudowire &&
                             profile->profile.path.psn == next.profile->profile.path.psn &&
                             from.control_word == to.control_word && from.cc == to.cc &&
                             (from.cv & vccv::bfd_types) == (to.cv & vccv::bfd_types);
    // Keys may come and go on a live session of either kind.
    engine::Profile rekeyed = profile->profile;
    rekeyed.authenticated = next.profile->profile.authenticated;
    return local_demux == next.local_demux && remote_demux == next.remote_demux &&
           (same_checks || rekeyed == next.profile->profile);
}

Sessions::Sessions(asio::io_context& io, datapath::Datapath& datapath)
    : datapath_(datapath),
      workers_(datapath.worker_count()),
      discriminator_counter_(std::random_device()()),
      discriminator_key_(std::random_device()() | 1),
      wakeup_(io, datapath.wakeup_fd()),
      report_timer_(io),
      retirement_timer_(io) {
    await_reports();
    retirement_timer_.every(1s, [this] {
        remove_retired(datapath::now());
        end_probations();
    });
}

Sessions::FarEnd Sessions::far_end_of(const SessionSpec& spec) {
    const engine::Profile& profile = spec.profile->profile;
    const bool is_pw = profile.transport == engine::Transport::pseudowire;
    return {profile.path.peer_address, is_pw ? wire::IpAddress{} : profile.path.local_address,
            profile.transport, is_pw && is_l2tp(profile.path.psn), spec.remote_demux};
}

size_t Sessions::FarEndHash::operator()(const FarEnd& end) const {
    return wire::sum_words<16>(end.address.octets.data()) * (limits::max_label + 1) + end.demux;
}

// Unique, and hard to guess (RFC 5880 section 6.8.1): a keyed permutation of a counter.
uint32_t Sessions::next_discriminator() {
    uint32_t value = 0;
    while (value == 0) {
        value = ++discriminator_counter_;
        for (int round = 0; round < 3; ++round) {
            value *= discriminator_key_;
            value ^= value >> 15;
        }
    }
    return value;
}

Session& Sessions::add(const SessionSpec& spec, Pw* pw) {
    if (const auto earlier = retired_.find(far_end_of(spec)); earlier != retired_.end()) {
        // The peer must hear the old session's AdminDown before the new one's first packet.
        send_farewells();
        remove(*earlier->second);
        retired_.erase(earlier);
    }
    const unsigned worker = spec.profile->profile.transport == engine::Transport::pseudowire
                                ? engine::owner_of(spec.local_demux, workers_.size())
                                : engine::ip_bfd_owner;
    Session& session = allot(worker, spec, pw);
    if (pw != nullptr) {
        before_pw_session(session);
    }
    session.status = bfd::Session(next_discriminator(), spec.timers).status();
    datapath_.send(worker, engine::AddSession{session.id, spec.profile->id, spec.local_demux,
                                              spec.remote_demux, session.status.discriminator,
                                              spec.timers, spec.pw});
    attach_circuit(session, true);
    add_initiator(session);
    return session;
}

Session& Sessions::allot(unsigned worker, const SessionSpec& spec, Pw* pw) {
    WorkerSlots& slots = workers_[worker];
    if (slots.free.empty()) {
        slots.free.push_back(slots.sessions.size());
        slots.sessions.emplace_back();
        datapath_.prepare_slot(worker, slots.free.back());
    }
    const engine::SessionId id{slots.free.back(), ++generation_};
    slots.free.pop_back();
    slots.sessions[id.slot] = std::make_unique<Session>(
        Session{.spec = spec, .id = id, .worker = static_cast<uint8_t>(worker), .pw = pw});
    return *slots.sessions[id.slot];
}

void Sessions::attach_circuit(const Session& session, bool attached) {
    if (const auto& circuit = session.spec.pw.circuit) {
        datapath_.broadcast(
            engine::SetCircuit{*circuit, session.worker, session.id.slot, attached});
    }
}

void Sessions::add_initiator(Session& session) {
    const SessionSpec& spec = session.spec;
    if (spec.sbfd_target == 0) {
        return;
    }
    Session& initiator = allot(session.worker, {}, session.pw);
    initiator.is_initiator = true;
    initiator.status =
        bfd::Initiator(next_discriminator(), spec.sbfd_target, spec.sbfd_timers).status();
    session.initiator = &initiator;
    datapath_.send(session.worker, engine::AddInitiator{initiator.id, session.id.slot,
                                                        initiator.status.discriminator,
                                                        spec.sbfd_target, spec.sbfd_timers});
}

void Sessions::remove_initiator(Session& session) {
    if (session.initiator != nullptr) {
        remove(*std::exchange(session.initiator, nullptr));
    }
}

void Sessions::update(Session& session, const SessionSpec& spec) {
    if (session.spec == spec) {
        return;
    }
    const bool circuit_moves = session.spec.pw.circuit != spec.pw.circuit;
    if (circuit_moves) {
        attach_circuit(session, false);
    }
    if (session.spec.sbfd_target != spec.sbfd_target) {
        remove_initiator(session);
    }
    datapath_.send(session.worker,
                   engine::UpdateSession{session.id.slot, spec.profile->id, spec.timers, spec.pw});
    session.spec = spec;
    if (circuit_moves) {
        attach_circuit(session, true);
    }
    if (session.initiator == nullptr) {
        add_initiator(session);
        if (Session* initiator = session.initiator) {
            const bfd::Timers slow = bfd::slowed(spec.sbfd_timers);
            initiator->on_probation = true;
            probations_.emplace(datapath::now() + Duration(slow.desired_tx) * slow.multiplier,
                                std::pair(initiator->worker, initiator->id));
        }
    } else {
        datapath_.send(session.worker, engine::UpdateSession{session.initiator->id.slot,
                                                             spec.profile->id, spec.sbfd_timers});
    }
}

void Sessions::retire(Session& session, bool linger) {
    session.retired = true;
    session.pw = nullptr;
    attach_circuit(session, false);
    remove_initiator(session);
    if (!session.spec.profile->profile.runs_bfd()) {
        remove(session);
        return;
    }
    datapath_.send(session.worker, engine::RetireSession{session.id.slot});
    farewells_unsent_ = true;
    const bfd::Timers& timers = session.spec.timers;
    session.retired_until = datapath::now() + std::max<Duration>(timers.desired_tx, 1s) *
                                                  (linger ? timers.multiplier : 0);
    if (Session* earlier = std::exchange(retired_[far_end_of(session.spec)], &session)) {
        send_farewells();
        remove(*earlier);
    }
}

void Sessions::end_probations() {
    while (!probations_.empty() && probations_.begin()->first <= datapath::now()) {
        const auto [worker, id] = probations_.extract(probations_.begin()).mapped();
        if (Session* initiator = find(worker, id)) {
            initiator->on_probation = false;
            on_pw_report(*initiator->pw);
        }
    }
}

void Sessions::send_farewells() {
    if (std::exchange(farewells_unsent_, false)) {
        datapath_.broadcast(datapath::Settle{});
        datapath_.sync();
    }
}

void Sessions::finish_retiring() {
    send_farewells();
    const auto peer_knows = [](const auto& entry) {
        const bfd::Status& status = entry.second->status;
        return status.state == bfd::State::admin_down &&
               (!status.remote.heard() || status.remote.state <= bfd::State::down);
    };
    // Long enough for a second AdminDown at the slow rate.
    const Time limit = datapath::now() + 1100ms;
    for (auto unsure = retired_.begin(); unsure != retired_.end() && datapath::now() < limit;) {
        std::this_thread::sleep_for(1ms);
        take_reports();
        unsure = std::find_if_not(unsure, retired_.end(), peer_knows);
    }
    remove_retired(Time::max());
}

void Sessions::limit_retired() {
    if (retired_.size() > limits::peers) {
        send_farewells();
        remove_retired(Time::max());
    }
}

void Sessions::remove_retired(Time until) {
    std::erase_if(retired_, [&](const auto& entry) {
        const bool over = entry.second->retired_until <= until;
        if (over) {
            remove(*entry.second);
        }
        return over;
    });
}

void Sessions::remove(Session& session) {
    const engine::Slot slot = session.id.slot;
    WorkerSlots& slots = workers_[session.worker];
    datapath_.send(session.worker, engine::RemoveSession{slot});
    slots.free.push_back(slot);
    slots.sessions[slot].reset();
}

size_t Sessions::count_on(unsigned worker) const {
    return workers_[worker].sessions.size() - 1 - workers_[worker].free.size();
}

// While reports keep coming they are fetched by the clock, so the workers need not wake us.
void Sessions::await_reports() {
    const auto fetch = [this] {
        poll();
        report_timer_.after(500us, [this] { await_reports(); });
    };
    if (datapath_.request_wakeup()) {
        wakeup_.once_readable(fetch);
    } else {
        fetch();
    }
}

void Sessions::poll() {
    take_reports();
    for (unsigned worker = 0; worker < workers_.size(); ++worker) {
        datapath_.take_messages(worker, [&](const datapath::Message& message) {
            const Session* session = find(worker, message.session);
            Pw* pw = session == nullptr ? nullptr : session->pw;
            if (pw != nullptr || message.session.slot == 0) {
                on_message(pw, message);
            }
        });
    }
}

void Sessions::take_reports() {
    std::array<engine::Report, 256> reports;
    for (unsigned worker = 0; worker < workers_.size(); ++worker) {
        // Bounded, so that the shell is still answered during a storm.
        size_t count = reports.size();
        for (int batch = 0; batch < 32 && count == reports.size(); ++batch) {
            count = datapath_.take_reports(worker, reports);
            for (size_t i = 0; i < count; ++i) {
                take(worker, reports[i]);
            }
        }
    }
}

Session* Sessions::find(unsigned worker, engine::SessionId id) const {
    Session* session = workers_[worker].sessions[id.slot].get();
    return session != nullptr && session->id.generation == id.generation ? session : nullptr;
}

// The peer waits our multiplier times our interval, of which one interval may have passed when the
// stall began. An initiator has no peer that waits.
void Sessions::explain_failure(Session& session, Duration stall) {
    const bfd::Status& before = session.status;
    const bool was_up = before.state == bfd::State::up;
    const Duration interval = was_up ? before.tx_interval : session.spec.timers.desired_tx;
    const Duration harmless =
        std::max<Duration>(interval * (session.spec.timers.multiplier - 1), interval / 10);
    const auto length = std::chrono::ceil<std::chrono::milliseconds>(stall);
    const bool explains = !session.is_initiator && interval != Duration{} && stall > harmless;
    session.stall_ms = explains ? static_cast<uint32_t>(length.count()) : 0;
    if (explains && datapath::now() >= next_stall_warning_) {
        next_stall_warning_ = datapath::now() + 1s;
        spdlog::warn("worker {} stalled for {}, and BFD sessions timed out", session.worker,
                     format_duration(length));
    }
}

void Sessions::take(unsigned worker, const engine::Report& report) {
    Session* session = find(worker, report.id);
    if (session == nullptr) {
        return;
    }
    if (session->is_initiator ||
        session->spec.profile->profile.transport == engine::Transport::pseudowire) {
        DownEvents& events = session->is_initiator ? sbfd_down_events_ : pw_down_events_;
        events.all += report.bfd.down_events - session->status.down_events;
        events.failures += report.bfd.failures - session->status.failures;
    }
    if (report.bfd.failures != session->status.failures) {
        explain_failure(*session, report.recent_stall);
    }
    session->status = report.bfd;
    session->last_detection = report.last_detection;
    session->on_probation &= report.bfd.state != bfd::State::up;
    if (session->pw != nullptr) {
        on_pw_report(*session->pw);
    } else if (!session->retired) {
        on_peer_report(*session);
    }
}

}  // namespace pwoam::control
