// SPDX-License-Identifier: BSD-3-Clause
// The installed interface, over one engine. The engine trusts its commands, so all is checked here.
#include <bitset>
#include <random>
#include <utility>
#include <vector>

#include "embed/options.hpp"
#include "engine/classifier.hpp"
#include "pwoam/engine/engine.hpp"

namespace pwoam {
namespace {

using namespace std::chrono_literals;
using embed::require;

constexpr Duration stall_threshold = 1ms;

// Entries with ids that are never reused. Index 0 stays empty, as the engine's slot 0 does.
template <typename Entry, typename Id>
class Register {
public:
    Register(uint32_t limit, const char* when_full, const char* when_unknown)
        : limit_(limit), when_full_(when_full), when_unknown_(when_unknown) {
        places_.reserve(size_t{limit} + 1);
        places_.emplace_back();
        free_.reserve(limit);
    }

    uint32_t add(const Entry& entry) {
        if (free_.empty()) {
            if (places_.size() > limit_) {
                throw std::length_error(when_full_);
            }
            free_.push_back(static_cast<uint32_t>(places_.size()));
            places_.emplace_back();
        }
        const uint32_t index = free_.back();
        free_.pop_back();
        places_[index] = {entry, places_[index].generation + 1, true};
        return index;
    }

    void remove(uint32_t index) {
        places_[index].in_use = false;
        free_.push_back(index);
    }

    Id id_of(uint32_t index) const { return Id{uint64_t{places_[index].generation} << 32 | index}; }

    uint32_t index_of(Id id) const {
        const auto index = static_cast<uint32_t>(id);
        require(index < places_.size() && places_[index].in_use && id_of(index) == id,
                when_unknown_);
        return index;
    }

    Entry& operator[](uint32_t index) { return places_[index].entry; }

private:
    struct Place {
        Entry entry{};
        uint32_t generation = 0;
        bool in_use = false;
    };

    uint32_t limit_;
    const char* when_full_;
    const char* when_unknown_;
    std::vector<Place> places_;
    std::vector<uint32_t> free_;
};

struct PeerEntry {
    vccv::Path path;
    std::bitset<embed::channel_kinds> profiles;  // those that the engine has
    uint32_t pws = 0;
};

struct PwEntry {
    uint32_t peer = 0;
    uint32_t local_label = 0;
    uint8_t kind = 0;
    uint64_t user_data = 0;
    std::array<uint32_t, 5> told{};  // what the latest StateChange said
};

struct WaitingFrame {
    std::array<uint8_t, OutgoingFrame::max_length> bytes;
    uint16_t length;
    uint16_t port;
};

engine::ProfileId profile_id(uint32_t peer, unsigned kind) {
    static_assert(limits::peers * embed::channel_kinds <= 1U << 16);
    return static_cast<engine::ProfileId>((peer - 1) * embed::channel_kinds + kind);
}

engine::Settings settings_of(const EndpointOptions& options) {
    embed::require_unused(options.reserved);
    require(options.max_pws != 0 && options.max_pws <= limits::pws, "max_pws must be 1 to 1048576");
    return {.slots = options.max_pws + 1,
            .profiles = limits::peers * embed::channel_kinds,
            .seed = options.seed != 0 ? options.seed : std::random_device()()};
}

}  // namespace

struct Endpoint::Parts {
    Parts(const engine::Settings& settings, Time start)
        : engine(settings, start),
          pws(settings.slots - 1, "there are max_pws PWs already", "no such PW"),
          discriminators(static_cast<uint32_t>(settings.seed % (1U << 30)) + 1),
          now(start),
          expected(start) {
        // The caller has matched the destination, and labels are the same on every port.
        const engine::PortSettings any{.point_to_point = true};
        classifier.set_port(0, any);
        engine.apply(engine::SetPort{0, any}, now);
        for (unsigned kind = 0; kind < channels.size(); ++kind) {
            channels[kind] = embed::channel_of(kind);
        }
        lend_buffers(buffers.size());
    }

    // A caller that comes late for a deadline may have lost frames too: that is no peer's silence.
    Time advance(Timestamp reading) {
        const Time before = std::exchange(now, std::max(now, Time(reading)));
        if (const Time due = std::max(before, expected); now - due > stall_threshold) {
            engine.note_stall(due, now);
        }
        return now;
    }

    void set_profile(uint32_t peer, unsigned kind) {
        const engine::Profile profile{.channel = channels[kind], .path = peers[peer].path};
        engine.apply(engine::SetProfile{profile_id(peer, kind), profile}, now);
        peers[peer].profiles.set(kind);
    }

    // Customer data and other programs' labels must never reach the engine, which would drop them.
    bool is_oam(const engine::Frame& frame) {
        engine::Classified found;
        classifier.classify(frame, found);
        if (found.kind != engine::Classified::Kind::pseudowire || found.psn != vccv::Psn::mpls ||
            slot_of_label[found.demux] == 0) {
            return false;
        }
        vccv::Content content;
        const Drop drop =
            vccv::recognise(channels[pws[slot_of_label[found.demux]].kind], found.marks,
                            frame.bytes().subspan(found.offset), content);
        return drop != Drop::truncated && !content.is_data;
    }

    void lend_buffers(size_t count) {
        for (size_t i = 0; i < count; ++i) {
            outbox.frames[i].data = buffers[i].data();
        }
        outbox.supplied = buffers.size();
        outbox.used = 0;
    }

    void queue_outbox() {
        for (const engine::Frame& frame : std::span(outbox.frames).first(outbox.used)) {
            if (waiting == queue.size()) {
                ++engine.counters()[Drop::tx_queue_full];
                continue;
            }
            WaitingFrame& copy = queue[(oldest + waiting++) % queue.size()];
            std::copy_n(frame.data, frame.length, copy.bytes.begin());
            copy.length = frame.length;
            copy.port = frame.port;
        }
        lend_buffers(outbox.used);
    }

    engine::Engine engine;
    engine::Classifier classifier;
    Register<PeerEntry, PeerId> peers{limits::peers, "there are 4096 peers already",
                                      "no such peer"};
    Register<PwEntry, PwId> pws;
    std::vector<engine::Slot> slot_of_label = std::vector<engine::Slot>(limits::max_label + 1);
    std::bitset<limits::max_label + 1> tunnel_labels;
    std::array<vccv::Channel, embed::channel_kinds> channels;
    std::minstd_rand discriminators;  // never zero, and no value twice in 2^31 - 2
    Time now;
    Time expected;  // the deadline as of the latest run_timers()

    engine::Outbox outbox;
    std::array<engine::Frame, engine::max_burst / 2> burst;  // each may cause two frames
    std::array<std::array<uint8_t, engine::Outbox::min_buffer_size>, engine::max_burst> buffers{};
    std::array<WaitingFrame, 1024> queue{};
    size_t oldest = 0;
    size_t waiting = 0;
};

Endpoint::Endpoint(const EndpointOptions& options, Timestamp now)
    : parts_(std::make_unique<Parts>(settings_of(options), Time(now))) {}

Endpoint::~Endpoint() = default;

PeerId Endpoint::add_peer(const PeerOptions& options) {
    return parts_->peers.id_of(parts_->peers.add({embed::path_of(options)}));
}

void Endpoint::update_peer(PeerId peer, const PeerOptions& options) {
    const uint32_t index = parts_->peers.index_of(peer);
    const vccv::Path path = embed::path_of(options);
    PeerEntry& entry = parts_->peers[index];
    require(path.local_address == entry.path.local_address, "local_address cannot change");
    entry.path = path;
    for (unsigned kind = 0; kind < entry.profiles.size(); ++kind) {
        if (entry.profiles[kind]) {
            parts_->set_profile(index, kind);
        }
    }
}

void Endpoint::remove_peer(PeerId peer) {
    const uint32_t index = parts_->peers.index_of(peer);
    require(parts_->peers[index].pws == 0, "the peer still has PWs");
    parts_->peers.remove(index);
}

void Endpoint::set_local_tunnel_label(uint32_t label, bool ends_here) {
    embed::require_label(label);
    require(parts_->slot_of_label[label] == 0, "the label is a PW's");
    parts_->tunnel_labels[label] = ends_here;
    parts_->classifier.set_tunnel_label(label, ends_here);
    parts_->engine.apply(engine::SetTunnelLabel{label, ends_here}, parts_->now);
}

PwId Endpoint::add_pw(const PwOptions& options, Timestamp now) {
    Parts& parts = *parts_;
    embed::require_unused(options.reserved);
    const uint32_t peer = parts.peers.index_of(options.peer);
    const unsigned kind = embed::channel_kind_of(options);
    const bfd::Timers timers = embed::timers_of(options.timers);
    const uint32_t label = options.local_label;
    embed::require_label(label);
    embed::require_label(options.remote_label);
    require(parts.slot_of_label[label] == 0 && !parts.tunnel_labels[label],
            "local_label is in use");
    require(options.format != BfdFormat::udp ||
                parts.peers[peer].path.local_address != wire::IpAddress{},
            "BFD in UDP needs the peer's local_address");

    const engine::Slot slot =
        parts.pws.add({peer, label, static_cast<uint8_t>(kind), options.user_data});
    parts.slot_of_label[label] = slot;
    ++parts.peers[peer].pws;
    if (!parts.peers[peer].profiles[kind]) {
        parts.set_profile(peer, kind);
    }
    parts.engine.apply(engine::AddSession{{slot},
                                          profile_id(peer, kind),
                                          label,
                                          options.remote_label,
                                          static_cast<uint32_t>(parts.discriminators()),
                                          timers},
                       parts.advance(now));
    return parts.pws.id_of(slot);
}

void Endpoint::set_timers(PwId pw, const BfdTimers& timers, Timestamp now) {
    const engine::Slot slot = parts_->pws.index_of(pw);
    const PwEntry& entry = parts_->pws[slot];
    const engine::UpdateSession update{slot, profile_id(entry.peer, entry.kind),
                                       embed::timers_of(timers)};
    parts_->engine.apply(update, parts_->advance(now));
}

void Endpoint::shut_down(PwId pw, Timestamp now) {
    const engine::RetireSession retire{parts_->pws.index_of(pw)};
    parts_->engine.apply(retire, parts_->advance(now));
}

void Endpoint::remove_pw(PwId pw) {
    const engine::Slot slot = parts_->pws.index_of(pw);
    const PwEntry& entry = parts_->pws[slot];
    parts_->engine.apply(engine::RemoveSession{slot}, parts_->now);
    parts_->slot_of_label[entry.local_label] = 0;
    --parts_->peers[entry.peer].pws;
    parts_->pws.remove(slot);
}

size_t Endpoint::receive(std::span<IncomingFrame> frames, Timestamp now) noexcept {
    Parts& parts = *parts_;
    parts.advance(now);
    size_t total = 0;
    for (auto next = frames.begin(); next != frames.end();) {
        size_t count = 0;
        for (; next != frames.end() && count < parts.burst.size(); ++next) {
            // The engine writes only to what it forwards, and here it has no circuit or host.
            parts.burst[count] = {.data = const_cast<uint8_t*>(next->data), .length = next->length};
            next->is_oam = parts.is_oam(parts.burst[count]);
            count += next->is_oam ? 1 : 0;
        }
        parts.engine.receive(std::span(parts.burst).first(count), parts.now, parts.outbox);
        parts.queue_outbox();
        total += count;
    }
    return total;
}

void Endpoint::run_timers(Timestamp now, Timestamp heard_until) noexcept {
    Parts& parts = *parts_;
    const Time time = parts.advance(now);
    parts.engine.run_timers(time, std::min(time, Time(heard_until)), parts.outbox);
    parts.queue_outbox();
    parts.expected = Time(next_deadline());
}

Timestamp Endpoint::next_deadline() const noexcept {
    return parts_->engine.next_deadline(parts_->now + 1s).time_since_epoch();
}

size_t Endpoint::frames_waiting() const noexcept {
    return parts_->waiting;
}

size_t Endpoint::take_frames(std::span<OutgoingFrame> frames) noexcept {
    Parts& parts = *parts_;
    const size_t count = std::min(frames.size(), parts.waiting);
    for (OutgoingFrame& frame : frames.first(count)) {
        const WaitingFrame& source = parts.queue[parts.oldest];
        parts.oldest = (parts.oldest + 1) % parts.queue.size();
        std::copy_n(source.bytes.begin(), source.length, frame.data);
        frame.length = source.length;
        frame.port = source.port;
    }
    parts.waiting -= count;
    return count;
}

size_t Endpoint::take_changes(std::span<StateChange> changes) noexcept {
    size_t count = 0;
    engine::Report report;
    while (count < changes.size() && parts_->engine.take_reports({&report, 1}) != 0) {
        const bfd::Status& status = report.bfd;
        PwEntry& entry = parts_->pws[report.id.slot];
        const StateChange change{parts_->pws.id_of(report.id.slot),
                                 entry.user_data,
                                 static_cast<BfdState>(status.state),
                                 static_cast<BfdState>(status.remote.state),
                                 static_cast<uint8_t>(status.diagnostic),
                                 static_cast<uint8_t>(status.remote.diagnostic),
                                 status.failures};
        // The engine also reports each step in the negotiation of timers.
        const std::array<uint32_t, 5> news{
            static_cast<uint32_t>(change.state), static_cast<uint32_t>(change.remote_state),
            change.diagnostic, change.remote_diagnostic, change.failures};
        if (std::exchange(entry.told, news) != news) {
            changes[count++] = change;
        }
    }
    return count;
}

size_t Endpoint::read_drops(std::span<DropCount> counts) const noexcept {
    size_t count = 0;
    for (size_t index = 1; index < drop_count && count < counts.size(); ++index) {
        const auto reason = static_cast<Drop>(index);
        if (const uint64_t frames = parts_->engine.counters()[reason]; frames != 0) {
            // The names are string literals, so they end in a zero.
            counts[count++] = {&name(reason).front(), frames};
        }
    }
    return count;
}

}  // namespace pwoam
