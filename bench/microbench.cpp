// SPDX-License-Identifier: BSD-3-Clause
// The cost of one packet in the engine, without I/O. An iteration is one packet, so the time shown
// is per packet. Exits with 1 after any allocation, drop or down event.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <numeric>
#include <random>
#include <stdexcept>
#include <utility>

#include "allocations.hpp"
#include "back_to_back.hpp"
#include "engine/classifier.hpp"

namespace pwoam::bench {
namespace {

using namespace std::chrono_literals;
using engine::Frame;
using engine::max_burst;
using engine::Slot;

constexpr Interval interval = 50ms;
// The large multiplier lets transmission be timed for long stretches with no reception.
constexpr bfd::Timers timers{interval, interval, 255};
constexpr Duration safe_silence = 10s;

using Recording = std::vector<std::string>;

// Frames in a random order, each from the start of a cache line, served round and round.
class Replay {
public:
    Replay(Recording frames, uint8_t port) : port_(port) {
        // NOLINTNEXTLINE(bugprone-random-generator-seed): every run is to be the same
        std::ranges::shuffle(frames, std::mt19937(1));
        size_t total = 0;
        for (const std::string& frame : frames) {
            lengths_.push_back(frame.size());
            total += spacing(frame.size());
        }
        next_ = first_ = static_cast<uint8_t*>(memory_.reserve(total));
        uint8_t* to = first_;
        for (const std::string& frame : frames) {
            std::ranges::copy(frame, to);
            to += spacing(frame.size());
        }
        while (bursts_.size() < frames.size()) {
            std::ranges::copy(next_burst(), std::back_inserter(bursts_));
        }
    }

    // Every frame, in whole bursts.
    std::span<const Frame> bursts() const { return bursts_; }

    std::span<Frame> next_burst() {
        // Copies, because a store to a frame could change them as far as the compiler knows.
        size_t index = index_;
        uint8_t* next = next_;
        const std::span<const uint16_t> lengths = lengths_;
        for (Frame& frame : burst_) {
            frame.set({next, lengths[index]}, port_);
            next += spacing(lengths[index]);
            if (++index == lengths.size()) {
                index = 0;
                next = first_;
            }
        }
        index_ = index;
        next_ = next;
        return burst_;
    }

    // For work that rewrites the frames.
    std::span<Frame> next_burst_copied() {
        auto buffer = copies_.begin();
        for (Frame& frame : next_burst()) {
            uint8_t* copy = buffer++->data() + Frame::headroom;
            std::memcpy(copy, frame.data, frame.length);
            frame.data = copy;
        }
        return burst_;
    }

private:
    static size_t spacing(size_t length) { return (length + 63) / 64 * 64; }

    HugePages memory_;
    std::vector<uint16_t> lengths_;
    uint8_t port_;
    uint8_t* first_;
    uint8_t* next_;
    size_t index_ = 0;
    std::array<Frame, max_burst> burst_;
    std::vector<Frame> bursts_;
    alignas(64) std::array<std::array<uint8_t, Frame::headroom + 192>, max_burst> copies_{};
};

// An engine whose sessions are all Up, and one frame from the peer for each.
class Load {
public:
    Load(const PwKind& pw_kind, Slot count)
        : kind(pw_kind), sessions(count), pair(kind, count, {}), replay(bring_up(), 0) {}

    void receive(std::span<Frame> burst) {
        pair.a.engine.receive(burst, pair.now, pair.a.outbox);
        pair.a.empty_outbox();
    }

    void hear_every_session() {
        for (size_t done = 0; done < sessions; done += max_burst) {
            receive(replay.next_burst());
        }
    }

    // The latest frame of each session.
    Recording record_frames() {
        Recording seen;
        pair.on_frame_to_a = [&](const Frame& frame) {
            seen.emplace_back(frame.data, frame.data + frame.length);
        };
        pair.run_for(interval + 1ms);
        pair.on_frame_to_a = nullptr;
        const size_t varying =
            kind.profile.authenticated ? bfd::max_packet_size - bfd::packet_size : 0;
        const auto steady_part = [&](std::string_view frame) {
            return frame.substr(0, frame.size() - varying);
        };
        std::ranges::reverse(seen);
        std::ranges::stable_sort(seen, {}, steady_part);
        seen.erase(std::ranges::unique(seen, {}, steady_part).begin(), seen.end());
        if (seen.size() != sessions) {
            throw std::runtime_error("the sessions are not steady");
        }
        return seen;
    }

    const PwKind& kind;
    const Slot sessions;
    BackToBack pair;
    Replay replay;

private:
    // Handshakes are paced. At full rate, those that came Up first would take most of the run.
    Recording bring_up() {
        settle();
        pair.run_for(1s);
        pair.a.set_timers(timers, pair.now);
        pair.b.set_timers(timers, pair.now);
        settle();
        pair.run_for(interval);
        return record_frames();
    }

    void settle() {
        while (pair.a.settled() < sessions || pair.b.settled() < sessions) {
            if (pair.now > Time(1min)) {
                throw std::runtime_error("the sessions did not come up");
            }
            pair.run_for(interval);
        }
    }
};

// Each of these returns how many packets the engine handled as it should.
using Work = std::function<uint64_t(benchmark::State&, Load&)>;

uint64_t classify_all(benchmark::State& state, const PwKind& kind, Replay& replay,
                      bool use_vectors = true) {
    engine::Classifier classifier(use_vectors);
    classifier.set_port(0, {.mac = kind.profile.path.source_mac});
    std::array<engine::Classified, max_burst> found;
    // Making the bursts and checking the results cost half as much as classifying, so both are
    // done before the clock starts.
    const std::span<const Frame> frames = replay.bursts();
    for (size_t at = 0; at < frames.size(); at += max_burst) {
        classifier.classify(frames.subspan(at, max_burst), found.data());
        if (std::ranges::count(found, engine::Classified::Kind::pseudowire,
                               &engine::Classified::kind) != max_burst) {
            state.SkipWithError("a frame was not taken for a PW's");
            return UINT64_MAX;
        }
    }
    uint64_t classified = 0;
    for (size_t at = 0; state.KeepRunningBatch(max_burst); classified += max_burst) {
        classifier.classify(frames.subspan(at, max_burst), found.data());
        benchmark::DoNotOptimize(found);
        at = at + max_burst == frames.size() ? 0 : at + max_burst;
    }
    return classified;
}

uint64_t classify(benchmark::State& state, Load& load) {
    return classify_all(state, load.kind, load.replay);
}

// The clock moves, or the reflectors' policers would step in.
uint64_t reflect(benchmark::State& state, Load& load) {
    const uint64_t before = load.pair.a.engine.counters().reflected;
    while (state.KeepRunningBatch(max_burst)) {
        load.pair.now += 1us;
        load.receive(load.replay.next_burst());
    }
    return load.pair.a.engine.counters().reflected - before;
}

// Includes copying each frame into a buffer, as a NIC would.
uint64_t forward(benchmark::State& state, Load& load, Replay& replay) {
    const engine::Counters& counters = load.pair.a.engine.counters();
    const uint64_t before = counters.data_rx + counters.data_tx;
    while (state.KeepRunningBatch(max_burst)) {
        load.receive(replay.next_burst_copied());
    }
    return counters.data_rx + counters.data_tx - before;
}

// The shortest tagged frame, of a UDP flow, for each circuit; or what the peer makes of it.
Recording customer_frames(const PwKind& kind, bool wrapped) {
    Recording frames;
    for (uint16_t vlan = 1; vlan <= End::max_circuits; ++vlan) {
        std::array<uint8_t, 256> buffer{};
        wire::Prepender frame({buffer.end(), buffer.end()}, buffer.size());
        wire::push_flow_headers(frame, {.source_port = vlan, .vlan = wrapped ? uint16_t{0} : vlan},
                                wire::min_frame_size + (wrapped ? 0 : wire::vlan_tag_size));
        if (wrapped) {
            vccv::push_data_headers(frame, kind.profile.path, kind.profile.channel,
                                    {limits::min_label + vlan}, 0);
        }
        frames.emplace_back(frame.bytes().begin(), frame.bytes().end());
    }
    return frames;
}

// Includes classifying.
uint64_t receive(benchmark::State& state, Load& load) {
    const uint64_t before = load.pair.a.engine.counters().bfd_rx;
    while (state.KeepRunningBatch(max_burst)) {
        load.receive(load.replay.next_burst());
    }
    return load.pair.a.engine.counters().bfd_rx - before;
}

// Includes the timer wheel.
uint64_t transmit(benchmark::State& state, Load& load) {
    End& end = load.pair.a;
    Time& now = load.pair.now;
    const Duration step = std::max<Duration>(Duration(interval) * max_burst / load.sessions, 30us);
    const uint64_t before = end.engine.counters().bfd_tx;
    load.hear_every_session();
    Time heard = now;
    while (state.KeepRunningBatch(max_burst)) {
        while (end.outbox.used < max_burst) {
            if (end.engine.run_timers(now, now, end.outbox) == 0) {
                now += step;
            }
        }
        end.empty_outbox();
        if (now - heard > safe_silence) {
            state.PauseTiming();
            load.hear_every_session();
            heard = now;
            state.ResumeTiming();
        }
    }
    return end.engine.counters().bfd_tx - before;
}

class Runner {
public:
    void add(std::string_view name, const Work& work, const PwKind& kind, Slot sessions) {
        benchmark::RegisterBenchmark(
            fmt::format("{}/{}", name, sessions).c_str(),
            [=, this, &kind](benchmark::State& state) { run(state, work, kind, sessions); })
            ->MinTime(0.15);
    }

    bool failed() const { return failed_; }

private:
    void run(benchmark::State& state, const Work& work, const PwKind& kind, Slot sessions) {
        // Bringing a million sessions up takes seconds, so neighbouring benchmarks share them.
        if (!load_ || &load_->kind != &kind || load_->sessions != sessions) {
            load_.emplace(kind, sessions);
        }
        const uint64_t before = allocations();
        const uint64_t handled = work(state, *load_);
        const uint64_t allocated = allocations() - before;

        state.SetItemsProcessed(state.iterations());
        state.counters["allocations"] = static_cast<double>(allocated);
        End& end = load_->pair.a;
        const auto& drops = end.engine.counters().drops;
        require(state, allocated == 0, "the packet path allocated");
        require(state, std::reduce(drops.begin(), drops.end()) == 0, "frames were dropped");
        require(state, std::cmp_equal(handled, state.iterations()), "packets went missing");
        require(state, end.down_events() == 0, "sessions went down");
    }

    void require(benchmark::State& state, bool holds, const char* otherwise) {
        if (!holds) {
            state.SkipWithError(otherwise);
            failed_ = true;
        }
    }

    std::optional<Load> load_;
    bool failed_ = false;
};

void add_checks(Runner& runner, const PwKind& kind, Slot sessions) {
    if (kind.seamless()) {
        runner.add("reflect/" + kind.name, reflect, kind, sessions);
        return;
    }
    runner.add("classify/" + kind.name, classify, kind, sessions);
    runner.add("receive/" + kind.name, receive, kind, sessions);
    runner.add("transmit/" + kind.name, transmit, kind, sessions);
}

// In an order that is random, and too long for a branch predictor to learn.
void add_mix(Runner& runner, std::string_view name, const std::vector<PwKind>& kinds,
             const std::function<bool(const PwKind&)>& is_in_mix) {
    constexpr Slot of_each = 2'000;
    Recording frames;
    for (const PwKind& kind : kinds) {
        if (is_in_mix(kind)) {
            std::ranges::move(Load(kind, of_each).record_frames(), std::back_inserter(frames));
        }
    }
    const auto replay = std::make_shared<Replay>(frames, 0);
    for (const bool use_vectors : {true, false}) {
        const auto work = [=](benchmark::State& state, Load& load) {
            return classify_all(state, load.kind, *replay, use_vectors);
        };
        runner.add(fmt::format("classify/{}{}", name, use_vectors ? "" : "-portable"), work,
                   kinds.front(), frames.size());
    }
}

bool stands_for_a_channel(const PwKind& kind) {
    constexpr std::array names{"ach-raw", "router-alert", "ttl", "gal", "offset", "l2tp-ip4"};
    return std::ranges::find(names, kind.name) != names.end();
}

void add_forwarding(Runner& runner, const PwKind& kind) {
    for (const bool wrapped : {false, true}) {
        const auto replay =
            std::make_shared<Replay>(customer_frames(kind, wrapped), wrapped ? 0 : 1);
        const auto work = [=](benchmark::State& state, Load& load) {
            return forward(state, load, *replay);
        };
        runner.add((wrapped ? "pw-to-circuit/" : "circuit-to-pw/") + kind.name, work, kind,
                   End::max_circuits);
    }
}

int run_all() {
    const std::vector<PwKind> kinds = pw_kinds();
    Runner runner;
    add_checks(runner, kinds.front(), 1'000);
    add_checks(runner, kinds.front(), 1'000'000);
    for (const PwKind& kind : kinds) {
        add_checks(runner, kind, 100'000);
    }
    add_mix(runner, "mix-of-channels", kinds, stands_for_a_channel);
    add_mix(runner, "mix", kinds, [](const PwKind&) { return true; });
    for (const std::string_view name : {"ach-raw", "ach-flow-label", "mpls-udp4", "l2tp-ip4"}) {
        add_forwarding(runner, *std::ranges::find(kinds, name, &PwKind::name));
    }
    return benchmark::RunSpecifiedBenchmarks() == 0 || runner.failed() ? 1 : 0;
}

}  // namespace
}  // namespace pwoam::bench

int main(int argc, char** argv) try {
    benchmark::Initialize(&argc, argv);
    return benchmark::ReportUnrecognizedArguments(argc, argv) ? 2 : pwoam::bench::run_all();
} catch (const std::exception& error) {
    std::fprintf(stderr, "pwoam-microbench: %s\n", error.what());
    return 1;
}
