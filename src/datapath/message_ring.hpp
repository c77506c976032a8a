// SPDX-License-Identifier: BSD-3-Clause
// Messages of any length between two threads. They are copied, so a slow reader holds no buffer.
#pragma once

#include "datapath/ring.hpp"
#include "pwoam/limits.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::datapath {

// Carries only the bytes. Each message's size travels with whatever announces it.
class MessageRing {
public:
    static constexpr size_t max_size = 12288;  // no packet buffer is larger
    static_assert(max_size > limits::max_mtu);
    static constexpr unsigned capacity = 1U << 21;

    explicit MessageRing(int numa_node) : words_(capacity / 8, numa_node) {}

    // All of the message, or nothing. At least `spare` bytes stay free.
    bool push(wire::Bytes message, size_t spare = 0) {
        const size_t words = words_in(message.size());
        if (words_.room() < words + words_in(spare)) {
            return false;
        }
        std::memcpy(writing_.data(), message.data(), message.size());
        words_.push({writing_.data(), words});
        return true;
    }

    // Valid until the next call.
    wire::Bytes pop(size_t size) {
        words_.pop({reading_.data(), words_in(size)});
        return {reinterpret_cast<const uint8_t*>(reading_.data()), size};
    }

private:
    using Staging = std::array<uint64_t, max_size / 8>;

    static size_t words_in(size_t size) { return (size + 7) / 8; }

    Ring<uint64_t> words_;
    alignas(RTE_CACHE_LINE_SIZE) Staging writing_{};
    alignas(RTE_CACHE_LINE_SIZE) Staging reading_{};
};

}  // namespace pwoam::datapath
