// SPDX-License-Identifier: BSD-3-Clause
// The engine's fixed tables against plain models, and its promise to allocate nothing.
#include <gtest/gtest.h>

#include <map>
#include <random>
#include <utility>

#include "allocations.hpp"
#include "back_to_back.hpp"
#include "engine/slot_map.hpp"
#include "engine/timer_wheel.hpp"
#include "huge_pages.hpp"

namespace pwoam::engine {
namespace {

using namespace std::chrono_literals;

class WheelAndModel {
public:
    static constexpr Slot slots = 300;

    // A timer never lies in the past, nor beyond the horizon.
    void arm(Slot slot, int32_t ahead) {
        if (due_.erase(slot) != 0) {
            positions_[wheel_.cancel(positions_[slot])] = positions_[slot];
        }
        positions_[slot] = wheel_.arm(slot, static_cast<Tick>(now_ + ahead));
        due_[slot] = now_ + std::clamp<int32_t>(ahead, 0, TimerWheel::horizon - 1);
    }

    void advance(int32_t ticks, size_t burst) {
        now_ += ticks;
        int64_t earliest = now_;
        for (const auto& [slot, due] : due_) {
            earliest = std::min(earliest, due);
        }
        ASSERT_EQ(wheel_.next_due(now_), static_cast<Tick>(earliest));

        std::vector<Slot> taken(burst);
        while (const size_t count = wheel_.take_due(now_, taken)) {
            for (const Slot slot : std::span(taken).first(count)) {
                const int64_t due = due_.at(slot);
                ASSERT_LE(due, now_);
                // A jump over the whole wheel keeps no order.
                ASSERT_TRUE(due >= earliest || std::cmp_greater_equal(ticks, TimerWheel::horizon));
                earliest = due;
                due_.erase(slot);
            }
        }
        ASSERT_TRUE(std::ranges::all_of(due_, [&](auto entry) { return entry.second > now_; }));
    }

private:
    int64_t now_ = 0xffff0000;  // close to the wrap
    bench::HugePages memory_;
    TimerWheel wheel_{memory_, slots, static_cast<Tick>(now_)};
    std::map<Slot, int64_t> due_;
    std::array<TimerWheel::Position, slots> positions_{};
};

TEST(TimerWheel, AgreesWithAPlainModel) {
    WheelAndModel both;
    // NOLINTNEXTLINE(bugprone-random-generator-seed): every run is to be the same
    std::mt19937 random(1);
    const auto below = [&](int32_t limit) { return static_cast<int32_t>(random() % limit); };
    for (int round = 0; round < 600 && !HasFailure(); ++round) {
        const int32_t reach = std::array{3, 3, 100, 100'000}[below(4)];
        for (int32_t left = below(250); left > 0; --left) {
            both.arm(1 + below(WheelAndModel::slots - 1), below(reach) - 1);
        }
        both.advance(below(reach), 1 + below(64));
    }
}

TEST(SlotMap, AgreesWithAPlainModel) {
    constexpr Slot capacity = 32;
    bench::HugePages memory;
    SlotMap map(memory, capacity);
    std::map<Slot, uint32_t> keys;
    // NOLINTNEXTLINE(bugprone-random-generator-seed): every run is to be the same
    std::mt19937 random(1);
    for (int step = 0; step < 10'000; ++step) {
        const Slot slot = 1 + random() % capacity;
        const uint32_t key = step % 3 == 0 ? random() % 4 : random();
        if (const auto old = keys.extract(slot)) {
            map.erase(old.mapped(), slot);
            ASSERT_EQ(map.find(old.mapped(), [&](Slot found) { return found == slot; }), 0U);
        }
        if (step % 8 == 0) {
            map.erase(key, slot);  // is not there
        } else {
            map.insert(keys[slot] = key, slot);
        }
        for (const auto& entry : keys) {
            ASSERT_EQ(map.find(entry.second, [&](Slot found) { return found == entry.first; }),
                      entry.first);
        }
    }
}

TEST(PacketPath, AllocatesNothingThroughUpDownAndUpAgain) {
    for (const bench::PwKind& kind : bench::pw_kinds()) {
        const uint64_t at_start = bench::allocations();
        bench::BackToBack pair(kind, 100, {10ms, 10ms, 3});
        const uint64_t constructed = bench::allocations();
        ASSERT_GT(constructed, at_start) << "the counter must see allocations";

        pair.run_for(100ms);
        pair.connected = false;
        pair.run_for(100ms);
        pair.connected = true;
        pair.run_for(1500ms);

        EXPECT_EQ(bench::allocations(), constructed) << kind.name;
        EXPECT_EQ(pair.a.settled(), 100U) << kind.name;
        EXPECT_EQ(pair.a.down_events(), 100U);
    }
}

}  // namespace
}  // namespace pwoam::engine
