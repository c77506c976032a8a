// SPDX-License-Identifier: BSD-3-Clause
// What the fast path does for speed changes no result.
#include <set>

#include "draw.hpp"
#include "engine/classifier.hpp"
#include "engine/cohorts.hpp"

namespace pwoam::test {
namespace {

using engine::Classified;
using engine::Classifier;

constexpr wire::MacAddress own_mac{{2, 0, 0, 0, 0, 1}};
constexpr std::array<uint32_t, 12> labels{0, 1, 2, 3, 13, 15, 16, 31, 32, 1001, 70'000, 0xfffff};

// Mostly MPLS for us, with the labels that matter in every order.
wire::Buffer any_frame(std::minstd_rand& random) {
    const auto chance = [&](unsigned one_in) { return random() / 7 % one_in == 0; };
    wire::Buffer frame(own_mac.octets.begin(), own_mac.octets.end());
    frame.insert(frame.end(), {2, 0, 0, 0, 0, 2, 0x88, 0x47});
    while (frame.size() < 48) {
        const uint32_t label = chance(3) ? random() % 0x100000 : labels[random() % labels.size()];
        const auto entry = wire::LabelEntry::make(label, random() % 8, chance(2),
                                                  random() % (chance(2) ? 3 : 256));
        for (int shift = 24; shift >= 0; shift -= 8) {
            frame.push_back(entry.word >> shift);
        }
    }
    if (chance(6)) {
        frame[random() % wire::ethernet_header_size] ^= 1U << random() % 8;
    }
    // A copy, so that ASan sees a read past its end.
    return {frame.begin(), frame.begin() + (chance(5) ? static_cast<int>(random() % 48) : 48)};
}

bool same(const Classified& one, const Classified& other) {
    const auto of_a_pw = [](const Classified& found) {
        return std::tuple(found.drop, found.marks, found.psn, found.offset, found.end, found.demux);
    };
    return one.kind == other.kind &&
           (one.kind == Classified::Kind::on_circuit_port ||
            (one.kind == Classified::Kind::pseudowire ? of_a_pw(one) == of_a_pw(other)
                                                      : one.drop == other.drop));
}

TEST(Classifier, VectorsAgreeWithThePortablePath) {
    if (!Classifier::cpu_has_vectors()) {
        GTEST_SKIP() << "this CPU has no AVX2";
    }
    size_t of_pws = 0;
    EXPECT_TRUE(holds([&] {
        std::array both{Classifier(true), Classifier(false)};
        for (uint8_t port = 0; port < 2; ++port) {
            const engine::PortSettings settings{
                .mac = own_mac, .point_to_point = flag(), .has_circuits = port == 1 && flag()};
            std::ranges::for_each(both, [&](auto& each) { each.set_port(port, settings); });
        }
        for (int64_t changes = number(0, 4); changes > 0; --changes) {
            const uint32_t label = std::max(one_of(labels), limits::min_label);
            const bool ends = flag();
            std::ranges::for_each(both, [&](auto& each) { each.set_tunnel_label(label, ends); });
        }
        std::minstd_rand random(any<uint32_t>());
        std::vector<wire::Buffer> buffers(number(0, engine::max_burst));
        std::vector<engine::Frame> frames;
        for (wire::Buffer& buffer : buffers) {
            buffer = any_frame(random);
            frames.emplace_back().set(buffer, random() % 20 == 0 ? 1 : 0);
        }
        std::array<std::array<Classified, engine::max_burst>, 2> found{};
        both[0].classify(frames, found[0].data());
        both[1].classify(frames, found[1].data());
        for (size_t i = 0; i < frames.size(); ++i) {
            REQUIRE(same(found[0][i], found[1][i]));
            of_pws += found[0][i].kind == Classified::Kind::pseudowire ? 1 : 0;
        }
    }));
    EXPECT_GT(of_pws, 0U);
}

// The 64 sessions of one cohort at 50 ms, which start evenly spread, after so many packets each.
struct CohortRun {
    static constexpr engine::Ticks shortest = 1146;
    static constexpr engine::Ticks window = 356;

    CohortRun(uint64_t timers_per_tick, int packets) {
        constexpr engine::Tick start = UINT32_MAX - 100'000;
        const auto end = static_cast<int32_t>(packets * (shortest + window / 2));
        for (engine::Slot slot = 64; slot < 128; ++slot) {
            engine::Tick now = start + slot * 23;
            while (engine::ticks_between(start, now) < end) {
                const uint8_t draw = engine::Cohorts(1, now, timers_per_tick).draw(slot, window);
                now += shortest + window * draw / 256;
                if (slot == 64) {
                    draws.push_back(draw);
                }
            }
            next_sends.insert(now);
        }
    }

    std::vector<uint8_t> draws;  // of one session
    std::set<engine::Tick> next_sends;
};

TEST(Cohorts, EachDrawOfASessionIsUniformWhateverTheLastWas) {
    const CohortRun run(64, 16'000);
    std::array<int, 16> pairs_of_quarters{};
    for (size_t i = 1; i < run.draws.size(); ++i) {
        ++pairs_of_quarters[run.draws[i - 1] / 64 * 4 + run.draws[i] / 64];
    }
    for (const int count : pairs_of_quarters) {
        EXPECT_NEAR(count, 1000, 130);
    }
}

TEST(Cohorts, NeighboursMeetOnlyOnABusyWorker) {
    EXPECT_LE(CohortRun(64, 300).next_sends.size(), 3U);
    EXPECT_GE(CohortRun(0, 300).next_sends.size(), 55U);
}

}  // namespace
}  // namespace pwoam::test
