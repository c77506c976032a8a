// SPDX-License-Identifier: BSD-3-Clause
// Big-endian fields at any alignment, and a writer that builds a frame from the inside out.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace pwoam::wire {

static_assert(std::endian::native == std::endian::little);

using Bytes = std::span<const uint8_t>;

// The bytes as they lie in memory, for comparing, copying and summing.
template <typename Word>
Word load_raw(const uint8_t* from) {
    Word word;
    std::memcpy(&word, from, sizeof word);
    return word;
}

template <typename Word>
void store_raw(uint8_t* to, Word word) {
    std::memcpy(to, &word, sizeof word);
}

inline uint16_t load16(const uint8_t* from) {
    return __builtin_bswap16(load_raw<uint16_t>(from));
}

inline uint32_t load32(const uint8_t* from) {
    return __builtin_bswap32(load_raw<uint32_t>(from));
}

inline void store16(uint8_t* to, uint16_t value) {
    store_raw(to, __builtin_bswap16(value));
}

inline void store32(uint8_t* to, uint32_t value) {
    store_raw(to, __builtin_bswap32(value));
}

// Puts headers in front of a payload that already lies in a buffer, innermost first, so that each
// header can state the length and checksum of what follows it.
class Prepender {
public:
    // `headroom` bytes in front of `payload` are free to use.
    Prepender(std::span<uint8_t> payload, size_t headroom)
        : front_(payload.data()), end_(front_ + payload.size()), limit_(front_ - headroom) {}

    // Room for a header. The headers' sizes are bounded, and callers provide that much headroom.
    uint8_t* push(size_t size) {
        if (size > static_cast<size_t>(front_ - limit_)) {
            __builtin_trap();
        }
        front_ -= size;
        return front_;
    }
    void push16(uint16_t value) { store16(push(2), value); }
    void push32(uint32_t value) { store32(push(4), value); }
    void push_bytes(Bytes bytes) { std::ranges::copy(bytes, push(bytes.size())); }

    std::span<uint8_t> bytes() const { return {front_, end_}; }
    size_t size() const { return end_ - front_; }

private:
    uint8_t* front_;
    uint8_t* end_;
    uint8_t* limit_;
};

}  // namespace pwoam::wire
