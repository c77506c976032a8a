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
          receiver(settings, classifier, directory, sessions, bfd, counters) {}

    void apply(const SetPort& command, Tick /*now*/) {
        classifier.set_port(command.port, command.settings);
    }

    void apply(const SetTunnelLabel& command, Tick /*now*/) {
        classifier.set_tunnel_label(command.label, command.ends_here);
    }

    void apply(const SetProfile& command, Tick /*now*/) {
        sessions.profiles[command.id] = {FrameTemplate(command.profile, bfd.random()),
                                         command.profile};
    }

    void apply(const AddSession& command, Tick now) {
        const Slot slot = command.id.slot;
        sessions.hot[slot].profile = command.profile;
        sessions.hot[slot].remote_label = command.remote_label;
        ColdSession& cold = sessions.cold[slot];
        cold.in_use = true;
        cold.generation = command.id.generation;
        cold.local_label = command.local_label;
        cold.bfd = bfd::Session(command.discriminator, command.timers);
        directory.add(slot);
        bfd_changed(slot, now);
    }

    void apply(const UpdateSession& command, Tick now) {
        sessions.hot[command.slot].profile = command.profile;
        sessions.cold[command.slot].bfd.configure(command.timers);
        bfd_changed(command.slot, now);
    }

    void apply(const RetireSession& command, Tick now) {
        sessions.cold[command.slot].bfd.shut_down();
        bfd_changed(command.slot, now);
    }

    void apply(const RemoveSession& command, Tick /*now*/) {
        bfd.stop(command.slot);
        directory.remove(command.slot);
        sessions.clear(command.slot);
    }

    void apply(const SetFaults& command, Tick /*now*/) {
        sessions.hot[command.slot].drop_tx = command.faults.drop_tx;
        sessions.hot[command.slot].drop_rx = command.faults.drop_rx;
    }

    void bfd_changed(Slot slot, Tick now) {
        if (sessions.profile_of(slot).runs_bfd()) {
            bfd.session_changed(slot, now);
        }
    }

    HeapMemory heap;
    TableMemory& memory;
    Counters counters;
    SessionTable sessions;
    Directory directory;
    BfdRunner bfd;
    Classifier classifier;
    Receiver receiver;
};

Engine::Engine(const Settings& settings, Time now, TableMemory* memory)
    : parts_(std::make_unique<Parts>(settings, now, memory)) {}

Engine::~Engine() = default;

void Engine::apply(const Command& command, Time now) {
    std::visit([&](const auto& specific) { parts_->apply(specific, tick_of(now)); }, command);
}

void Engine::receive(std::span<Frame> frames, Time now, Outbox& outbox) {
    parts_->receiver.receive(frames, now, outbox);
}

size_t Engine::run_timers(Time now, Time heard_until, Outbox& outbox) {
    return parts_->bfd.run_timers(now, heard_until, outbox);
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

size_t Engine::take_reports(std::span<Report> reports) {
    size_t count = 0;
    while (count < reports.size()) {
        const Slot slot = parts_->sessions.next_to_report();
        if (slot == 0) {
            break;
        }
        if (const ColdSession& cold = parts_->sessions.cold[slot]; cold.in_use) {
            reports[count++] = {{slot, cold.generation}, cold.bfd.status(), cold.last_detection};
        }
    }
    return count;
}

bool Engine::has_reports() const {
    return parts_->sessions.has_reports();
}

SessionCounters Engine::session_counters(Slot slot) const {
    SessionCounters total = parts_->sessions.cold[slot].counters;
    total.bfd_rx += parts_->sessions.hot[slot].rx_count;
    total.bfd_tx += parts_->sessions.hot[slot].tx_count;
    return total;
}

Counters& Engine::counters() {
    return parts_->counters;
}

std::vector<std::span<std::byte>> Engine::memory_in_use(Slot slots, uint32_t profiles) const {
    const SessionTable& sessions = parts_->sessions;
    std::vector regions{sessions.hot.front(slots), sessions.cold.front(slots),
                        sessions.profiles.front(profiles)};
    std::ranges::copy(parts_->directory.memory_in_use(), std::back_inserter(regions));
    std::ranges::copy(parts_->bfd.memory_in_use(slots), std::back_inserter(regions));
    return regions;
}

}  // namespace pwoam::engine
