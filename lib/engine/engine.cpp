// SPDX-License-Identifier: BSD-3-Clause
// Joins the engine's parts, and applies commands to them.
#include "pwoam/engine/engine.hpp"

#include <cstdlib>

#include "receiver.hpp"

namespace pwoam::engine {
namespace {

class HeapMemory final : public TableMemory {
public:
    void* reserve(size_t bytes) override {
        size_t space = bytes + alignof(HotSession);
        void* block = blocks_.emplace_back(std::calloc(space, 1), std::free).get();
        if (block == nullptr) {
            throw std::bad_alloc();
        }
        return std::align(alignof(HotSession), bytes, block, space);
    }

private:
    std::vector<std::unique_ptr<void, void (*)(void*)>> blocks_;
};

}  // namespace

struct Engine::Parts {
    Parts(const Settings& settings, Time now, TableMemory* given)
        : memory(given != nullptr ? *given : heap),
          sessions(memory, settings),
          directory(memory, sessions),
          bfd(memory, settings, now, sessions, counters),
          checks(sessions, bfd, counters),
          meps(memory),
          forwarder(classifier, meps, sessions, counters),
          host(classifier, counters),
          receiver(settings, {classifier, directory, sessions, bfd, checks, forwarder, host, meps,
                              counters}) {}

    void apply(const SetPort& command, Tick /*now*/) {
        classifier.set_port(command.port, command.settings);
    }

    void apply(const SetTunnelLabel& command, Tick /*now*/) {
        classifier.set_tunnel_label(command.label, command.ends_here);
    }

    void apply(const SetHostVlan& command, Tick /*now*/) { host.set_vlan(command); }
    void apply(const SetCircuit& command, Tick /*now*/) { directory.set_circuit(command); }
    void apply(const SetMep& command, Tick /*now*/) { meps.set(command); }
    void apply(const SetPingRates& command, Tick /*now*/) { checks.set_rates(command); }

    void apply(const SetProfile& command, Tick /*now*/) {
        const vccv::Channel& channel = command.profile.channel;
        ProfileEntry& entry = sessions.profiles[command.id];
        entry.profile = command.profile;
        entry.raw_bfd = RawBfdShapes(command.profile);
        entry.steering = vccv::steering_for(command.profile.path, channel.oam_flow);
        entry.random = bfd.random();
        entry.frames = {FrameTemplate(entry.bfd_headers(false)),
                        FrameTemplate(entry.bfd_headers(true))};
        sessions.sbfd_in_use |= channel.cv.has_any(vccv::sbfd_types);
        sessions.cookies_in_use |= channel.local_cookie_size + channel.remote_cookie_size != 0;
    }

    void apply(const SetKeys& command, Tick /*now*/) {
        sessions.profiles[command.profile].keys = command.keys;
    }

    void apply(const AddSession& command, Tick now) {
        const Slot slot = command.id.slot;
        sessions.hot[slot].profile = command.profile;
        sessions.hot[slot].remote_demux = command.remote_demux;
        sessions.pws[slot].settings = command.pw;
        ColdSession& cold = occupy(command.id);
        cold.local_demux = command.local_demux;
        cold.bfd = bfd::Session(command.discriminator, command.timers);
        cold.authenticator = bfd::Authenticator(bfd.random());
        directory.add(slot);
        bfd_changed(slot, now);
    }

    void apply(const AddInitiator& command, Tick now) {
        const Slot slot = command.id.slot;
        ColdSession& cold = occupy(command.id);
        cold.pw = command.pw;
        cold.bfd = bfd::Initiator(command.discriminator, command.target, command.timers);
        sessions.hot[slot].seamless = true;
        sessions.pws[command.pw].initiator = slot;
        update_initiator(command.pw);
        bfd_changed(slot, now);
    }

    void apply(const UpdateSession& command, Tick now) {
        const Slot slot = command.slot;
        if (!sessions.hot[slot].seamless) {
            sessions.hot[slot].profile = command.profile;
            sessions.pws[slot].settings = command.pw;
            update_initiator(slot);
        }
        std::visit([&](auto& machine) { machine.configure(command.timers); },
                   sessions.cold[slot].bfd);
        bfd_changed(slot, now);
    }

    void apply(const RetireSession& command, Tick now) {
        PwSettings& settings = sessions.pws[command.slot].settings;
        settings.reflector.in_service = false;
        settings.circuit.reset();
        if (auto* session = std::get_if<bfd::Session>(&sessions.cold[command.slot].bfd)) {
            session->shut_down();
            bfd_changed(command.slot, now);
        }
    }

    void apply(const RemoveSession& command, Tick /*now*/) {
        bfd.stop(command.slot);
        if (sessions.hot[command.slot].seamless) {
            sessions.pws[sessions.cold[command.slot].pw].initiator = 0;
        } else {
            directory.remove(command.slot);
        }
        sessions.clear(command.slot);
    }

    void apply(const SetFaults& command, Tick /*now*/) {
        sessions.hot[command.slot].drop_tx = command.faults.drop_tx;
        sessions.hot[command.slot].drop_rx = command.faults.drop_rx;
        update_initiator(command.slot);
    }

    void apply(const SetDiagnostic& command, Tick now) {
        if (auto* session = std::get_if<bfd::Session>(&sessions.cold[command.slot].bfd)) {
            session->report(command.diagnostic);
            bfd_changed(command.slot, now);
        }
    }

    ColdSession& occupy(SessionId id) {
        ColdSession& cold = sessions.cold[id.slot];
        cold.in_use = true;
        cold.generation = id.generation;
        return cold;
    }

    // An initiator sends from its own cache line, so it has copies of what it shares with its PW.
    void update_initiator(Slot pw) {
        if (const Slot slot = sessions.pws[pw].initiator; slot != 0) {
            sessions.hot[slot].profile = sessions.hot[pw].profile;
            sessions.hot[slot].remote_demux = sessions.hot[pw].remote_demux;
            sessions.hot[slot].drop_tx = sessions.hot[pw].drop_tx;
            sessions.pws[slot].settings.remote_cookie = sessions.pws[pw].settings.remote_cookie;
        }
    }

    void bfd_changed(Slot slot, Tick now) {
        if (sessions.hot[slot].seamless || sessions.profile_of(slot).runs_bfd()) {
            bfd.session_changed(slot, now);
        }
    }

    Drop wrap(const Envelope& envelope, wire::Bytes message, Frame& frame) {
        const Slot slot = envelope.session.slot;
        const ColdSession& cold = sessions.cold[slot];
        if (!cold.in_use || cold.generation != envelope.session.generation) {
            return Drop::unknown_session;
        }
        // A fault of the PW does not touch what goes outside it.
        if (const Drop mute = sessions.why_mute(slot);
            mute != Drop::none && (!envelope.routed || mute != Drop::fault_tx)) {
            return mute;
        }
        const ProfileEntry& entry = sessions.entry_of(slot);
        const Profile& profile = entry.profile;
        if (message.size() > vccv::max_message_size(profile.channel)) {
            return Drop::oversized;
        }
        if (message.size() > classifier.port(profile.path.port).mtu) {
            return Drop::port_mtu;
        }
        if (envelope.type == wire::ChannelType::data) {
            return forwarder.from_slow_path(slot, message, frame);
        }
        const vccv::Steering& steering = envelope.steering.value_or(entry.steering);
        wire::Prepender built = frame.start_message(message.size());
        std::ranges::copy(message, built.bytes().begin());
        if (envelope.routed) {
            vccv::push_link_headers(
                built, profile.path,
                wire::ethertype::of_ip(envelope.type == wire::ChannelType::ipv6), steering.tc);
        } else {
            vccv::push_channel_headers(built, profile.path, profile.channel, envelope.type,
                                       sessions.far_end(slot), steering);
        }
        return forwarder.send(frame, built.bytes(), profile.path.port);
    }

    void show_sent(Slot slot, const Frame& frame) const {
        const Slot pw = sessions.hot[slot].seamless ? sessions.cold[slot].pw : slot;
        if (tap->wants(pw)) {
            tap->take({pw, sessions.cold[pw].generation}, true, frame.bytes());
        }
    }

    // Whoever takes a frame from the outbox leaves its slot in it.
    void show_sent(const Outbox& outbox, size_t from) const {
        if (tap != nullptr) [[unlikely]] {
            for (const Frame& frame : std::span(outbox.frames).first(outbox.used).subspan(from)) {
                show_sent(frame.session.slot, frame);
            }
        }
    }

    HeapMemory heap;
    TableMemory& memory;
    Counters counters;
    SessionTable sessions;
    Directory directory;
    BfdRunner bfd;
    Classifier classifier;
    Checks checks;
    MepFilter meps;
    Forwarder forwarder;
    HostPath host;
    Receiver receiver;
    Tap* tap = nullptr;
};

Engine::Engine(const Settings& settings, Time now, TableMemory* memory)
    : parts_(std::make_unique<Parts>(settings, now, memory)) {}

Engine::~Engine() = default;

void Engine::apply(const Command& command, Time now) {
    std::visit([&](const auto& specific) { parts_->apply(specific, tick_of(now)); }, command);
}

void Engine::receive(std::span<Frame> frames, Time now, Outbox& outbox) {
    const size_t used = outbox.used;
    parts_->receiver.receive(frames, now, outbox);
    parts_->show_sent(outbox, used);
}

void Engine::wrap(const Envelope& envelope, wire::Bytes message, Frame& frame) {
    frame.verdict = Verdict::release;
    if (const Drop drop = parts_->wrap(envelope, message, frame); drop != Drop::none) {
        ++parts_->counters[drop];
    } else if (parts_->tap != nullptr && envelope.type != wire::ChannelType::data &&
               !envelope.routed) {
        parts_->show_sent(envelope.session.slot, frame);
    }
}

void Engine::from_host(uint8_t port, wire::Bytes bytes, Frame& frame, Time now) {
    frame.verdict = Verdict::release;
    if (const Drop drop = parts_->host.from_host(port, bytes, frame, now); drop != Drop::none) {
        ++parts_->counters[drop];
    }
}

size_t Engine::run_timers(Time now, Time heard_until, Outbox& outbox) {
    const size_t used = outbox.used;
    const size_t served = parts_->bfd.run_timers(now, heard_until, outbox);
    parts_->show_sent(outbox, used);
    return served;
}

Time Engine::next_deadline(Time limit) const {
    return parts_->bfd.next_deadline(limit);
}

Duration Engine::timer_slack() const {
    return parts_->bfd.timer_slack();
}

void Engine::note_stall(Time from, Time to) {
    parts_->bfd.note_stall(from, to);
}

void Engine::note_overrun(uint32_t ports, Time now) {
    parts_->bfd.note_overrun(ports, now);
}

size_t Engine::take_reports(std::span<Report> reports) {
    size_t count = 0;
    while (count < reports.size()) {
        const Slot slot = parts_->sessions.next_to_report();
        if (slot == 0) {
            break;
        }
        if (const ColdSession& cold = parts_->sessions.cold[slot]; cold.in_use) {
            reports[count++] = {{slot, cold.generation}, cold.status(), cold.last_detection};
        }
    }
    return count;
}

bool Engine::has_reports() const {
    return parts_->sessions.has_reports();
}

void Engine::set_tap(Tap* tap) {
    parts_->tap = tap;
    parts_->receiver.set_tap(tap);
}

SessionCounters Engine::session_counters(Slot slot) const {
    const HotSession& hot = parts_->sessions.hot[slot];
    const ColdSession& cold = parts_->sessions.cold[slot];
    return {parts_->sessions.pws[slot].counters, uint64_t{cold.rx_wraps} << 16 | hot.rx_count,
            uint64_t{cold.tx_wraps} << 16 | hot.tx_count};
}

void Engine::clear_session_counters(Slot slot) {
    HotSession& hot = parts_->sessions.hot[slot];
    ColdSession& cold = parts_->sessions.cold[slot];
    parts_->sessions.pws[slot].counters = {};
    hot.rx_count = hot.tx_count = 0;
    cold.rx_wraps = cold.tx_wraps = 0;
}

Counters& Engine::counters() {
    return parts_->counters;
}

std::vector<std::span<std::byte>> Engine::memory_in_use(Slot slots, uint32_t profiles) const {
    const SessionTable& sessions = parts_->sessions;
    std::vector regions{sessions.hot.front(slots), sessions.cold.front(slots),
                        sessions.pws.front(slots), sessions.profiles.front(profiles)};
    std::ranges::copy(parts_->directory.memory_in_use(), std::back_inserter(regions));
    std::ranges::copy(parts_->bfd.memory_in_use(slots), std::back_inserter(regions));
    return regions;
}

}  // namespace pwoam::engine
