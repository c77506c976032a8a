// SPDX-License-Identifier: BSD-3-Clause
// The cost of one packet in the engine, without I/O. An iteration is one packet, so the time shown
// is per packet. Exits with 1 after any allocation, drop or down event.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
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

// An engine whose sessions are all Up, and one frame from the peer for each, in random order.
class Load {
public:
    Load(const PwKind& pw_kind, Slot count)
        : kind(pw_kind), sessions(count), pair(kind.profile, count, timers) {
        while (pair.a.settled() < sessions || pair.b.settled() < sessions) {
            if (pair.now > Time(1min)) {
                throw std::runtime_error("the sessions did not come up");
            }
            pair.run_for(interval);
        }
        pair.run_for(interval);
        record_frames();
    }

    std::span<Frame> next_burst() {
        for (Frame& frame : burst_) {
            frame = {.data = frames_ + next_ * spacing_, .length = length_};
            next_ = next_ + 1 == sessions ? 0 : next_ + 1;
        }
        return burst_;
    }

    void receive_burst() { pair.a.engine.receive(next_burst(), pair.now, pair.a.outbox); }

    void hear_every_session() {
        for (size_t done = 0; done < sessions; done += max_burst) {
            receive_burst();
        }
    }

    const PwKind& kind;
    const Slot sessions;
    BackToBack pair;

private:
    void record_frames() {
        std::vector<std::string> seen;
        pair.on_frame_to_a = [&](const Frame& frame) {
            seen.emplace_back(frame.data, frame.data + frame.length);
        };
        pair.run_for(interval + 1ms);
        pair.on_frame_to_a = nullptr;
        std::ranges::sort(seen);
        seen.erase(std::unique(seen.begin(), seen.end()), seen.end());
        if (seen.size() != sessions) {
            throw std::runtime_error("the sessions are not steady");
        }
        std::ranges::shuffle(seen, std::mt19937(1));

        constexpr size_t cache_line = 64;
        length_ = seen.front().size();
        spacing_ = (length_ + cache_line - 1) / cache_line * cache_line;
        frames_ = static_cast<uint8_t*>(memory_.reserve(sessions * spacing_));
        for (size_t i = 0; i < sessions; ++i) {
            std::ranges::copy(seen[i], frames_ + i * spacing_);
        }
    }

    HugePages memory_;
    uint8_t* frames_ = nullptr;
    size_t spacing_ = 0;
    uint16_t length_ = 0;
    size_t next_ = 0;
    std::array<Frame, max_burst> burst_;
};

// Each of these returns how many packets the engine handled as it should.
using Work = uint64_t (*)(benchmark::State&, Load&);

uint64_t classify(benchmark::State& state, Load& load) {
    engine::Classifier classifier;
    classifier.set_port(0, {.mac = load.kind.profile.path.source_mac});
    uint64_t labelled = 0;
    while (state.KeepRunningBatch(max_burst)) {
        for (const Frame& frame : load.next_burst()) {
            const engine::Classified found = classifier.classify(frame);
            benchmark::DoNotOptimize(found.label + found.offset + found.marks);
            labelled += found.kind == engine::Classified::Kind::labelled ? 1 : 0;
        }
    }
    return labelled;
}

// Includes classifying.
uint64_t receive(benchmark::State& state, Load& load) {
    const uint64_t before = load.pair.a.engine.counters().bfd_rx;
    while (state.KeepRunningBatch(max_burst)) {
        load.receive_burst();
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
        end.outbox.used = 0;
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
    void run(benchmark::State& state, Work work, const PwKind& kind, Slot sessions) {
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

    bool failed() const { return failed_; }

private:
    void require(benchmark::State& state, bool holds, const char* otherwise) {
        if (!holds) {
            state.SkipWithError(otherwise);
            failed_ = true;
        }
    }

    std::optional<Load> load_;
    bool failed_ = false;
};

int run_all() {
    constexpr std::array<std::pair<const char*, Work>, 3> works{
        {{"classify", classify}, {"receive", receive}, {"transmit", transmit}}};
    const std::vector<PwKind> kinds = pw_kinds();
    Runner runner;
    for (const PwKind& kind : kinds) {
        for (const Slot sessions : {1'000, 100'000, 1'000'000}) {
            for (const auto& work : works) {
                const std::string name = fmt::format("{}/{}/{}", work.first, kind.name, sessions);
                benchmark::RegisterBenchmark(name.c_str(), [&, sessions](benchmark::State& state) {
                    runner.run(state, work.second, kind, sessions);
                });
            }
        }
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
