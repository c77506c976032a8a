// SPDX-License-Identifier: BSD-3-Clause
// What the workers and the slow path share, between real threads and under ThreadSanitizer.
#include <gtest/gtest.h>
#include <poll.h>

#include <cstdlib>
#include <thread>

#include "datapath/capture_tap.hpp"

// In place of DPDK's heap, which needs the EAL.
extern "C" void* rte_zmalloc_socket(const char* /*type*/, size_t size, unsigned align,
                                    int /*socket*/) {
    return std::memset(std::aligned_alloc(align, size), 0, size);
}

extern "C" void rte_free(void* ptr) {
    std::free(ptr);
}

#if defined(__clang__)
static_assert(__has_feature(thread_sanitizer));
#else
static_assert(__SANITIZE_THREAD__);
#endif

namespace pwoam::datapath {
namespace {

template <typename Condition>
void spin_until(const Condition& condition) {
    while (!condition()) {
        std::this_thread::yield();
    }
}

template <typename Value>
void put(Ring<Value>& ring, const Value& value) {
    spin_until([&] { return ring.push({&value, 1}) == 1; });
}

template <typename Value>
Value get(Ring<Value>& ring) {
    Value value{};
    spin_until([&] { return ring.pop({&value, 1}) == 1; });
    return value;
}

// Its size and its bytes follow from its number.
std::vector<uint8_t> message(size_t number) {
    std::vector<uint8_t> bytes(MessageRing::max_size - number * 997 % MessageRing::max_size,
                               static_cast<uint8_t>(number));
    bytes.back() = static_cast<uint8_t>(number >> 8);
    return bytes;
}

bool is_message(wire::Bytes bytes, size_t number) {
    return std::ranges::equal(bytes, message(number));
}

TEST(Ring, KeepsEveryValueInOrderWhenFullAndWhenEmpty) {
    constexpr uint64_t total = 20'000;
    Ring<uint64_t> ring(64, 0);
    const std::jthread producer([&] {
        for (uint64_t next = 0; next < total;) {
            spin_until([&] { return ring.room() != 0; });
            std::vector<uint64_t> burst(std::min({1 + next % 37, total - next, ring.room()}));
            std::ranges::generate(burst, [&] { return next++; });
            EXPECT_EQ(ring.push(burst), burst.size());
        }
    });
    for (uint64_t next = 0; next < total;) {
        spin_until([&] { return !ring.empty(); });
        std::vector<uint64_t> burst(1 + next % 29);
        burst.resize(ring.pop(burst));
        EXPECT_FALSE(burst.empty());
        for (const uint64_t value : burst) {
            EXPECT_EQ(value, next++);
        }
    }
    EXPECT_EQ(ring.room(), 63U);
}

TEST(Ring, HandsAFrameToAnotherWorker) {
    std::vector<rte_mbuf> frames(hand_off_ring_size + 1000);
    WorkerExchange owner(2, 0);
    const std::jthread other([&] {
        for (uint32_t number = 0; rte_mbuf & frame : frames) {
            frame.pkt_len = ++number;
            put(owner.inbound[1], &frame);
        }
    });
    for (size_t number = 1; number <= frames.size(); ++number) {
        EXPECT_EQ(get(owner.inbound[1])->pkt_len, number);
    }
}

TEST(MessageRing, HasAMessageWholeOnceItsHeaderIsThere) {
    constexpr size_t total = 800;  // twice round the ring
    WorkerExchange shared(1, 0);
    const std::jthread worker([&] {
        for (size_t number = 0; number < total; ++number) {
            const auto bytes = message(number);
            spin_until([&] { return shared.arrived_bytes.push(bytes); });
            put(shared.arrivals, {.size = static_cast<uint16_t>(bytes.size())});
        }
    });
    for (size_t number = 0; number < total; ++number) {
        EXPECT_TRUE(is_message(shared.arrived_bytes.pop(get(shared.arrivals).size), number));
    }
}

TEST(Mailbox, HoldsTheAnswerOnceTheOrderIsDone) {
    constexpr engine::Slot total = 1000;
    WorkerExchange shared(1, 0);
    const std::jthread worker([&] {
        for (uint64_t done = 1; done <= total; ++done) {
            shared.stats.rx_packets = std::get<ReadSessionCounters>(get(shared.orders)).slot;
            shared.orders_done.publish(done);
        }
    });
    for (engine::Slot sent = 1; sent <= total; ++sent) {
        put<Order>(shared.orders, ReadSessionCounters{sent});
        spin_until([&] { return shared.orders_done.read() == sent; });
        EXPECT_EQ(shared.stats.rx_packets, sent);
    }
}

// A worker sends its next report only when the last is taken, so no later one hides a lost wake-up.
TEST(Wakeup, NeverLeavesTheSlowPathAsleepOverNews) {
    constexpr size_t each = 1000;
    Exchange exchange;
    std::vector<std::jthread> workers;
    workers.reserve(2);
    for (int worker = 0; worker < 2; ++worker) {
        workers.emplace_back([&news = exchange.news, &own = exchange.workers.emplace_back(0, 0)](
                                 const std::stop_token& stop) {
            for (size_t sent = 0; sent < each && !stop.stop_requested(); ++sent) {
                put(own.reports, {});
                news.wake();
                spin_until([&] { return own.reports.empty() || stop.stop_requested(); });
            }
        });
    }
    for (size_t taken = 0; taken < each * workers.size();) {
        exchange.news.request();
        if (std::ranges::all_of(exchange.workers, [](auto& own) { return own.reports.empty(); })) {
            pollfd news{.fd = exchange.news.descriptor(), .events = POLLIN};
            ASSERT_EQ(poll(&news, 1, 30'000), 1);
        }
        for (WorkerExchange& own : exchange.workers) {
            engine::Report report{};
            taken += own.reports.pop({&report, 1});
        }
    }
}

TEST(CaptureTap, DeliversOrCountsEveryFrame) {
    constexpr size_t total = 1200;
    constexpr size_t more_than_fit = 500;
    WorkerExchange shared(1, 0);
    std::atomic<bool> overflowed{};
    const std::jthread worker([&] {
        CaptureTap tap(shared);
        tap.set({.capture = 1, .session = {7, 1}, .frames = total});
        for (size_t number = 0; number < total; ++number) {
            tap.take({7, 1}, true, message(number));
            overflowed.store(number >= more_than_fit, std::memory_order_relaxed);
        }
    });
    spin_until([&] { return overflowed.load(std::memory_order_relaxed); });
    size_t delivered = 0;
    size_t lost = 0;
    size_t number = 0;
    spin_until([&] {
        for (CapturedHeader header{}; shared.captured.pop({&header, 1}) == 1; ++delivered) {
            while (number < total && message(number).size() != header.size) {
                ++number;
            }
            EXPECT_TRUE(is_message(shared.captured_bytes.pop(header.size), number++));
        }
        lost += shared.capture_losses[1].exchange(0, std::memory_order_relaxed);
        return delivered + lost >= total;
    });
    EXPECT_EQ(delivered + lost, total);
    EXPECT_GT(lost, 0U);
    EXPECT_GT(delivered, 0U);
}

}  // namespace
}  // namespace pwoam::datapath
