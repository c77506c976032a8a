// SPDX-License-Identifier: BSD-3-Clause
// The Internet checksum. Sums are taken in memory order, which RFC 1071 section 2 allows, so a
// result is stored with store_raw.
#pragma once

#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

// For a size known when compiling, which unrolls.
template <size_t Size>
uint64_t sum_words(const uint8_t* from) {
    static_assert(Size % 4 == 0);
    uint64_t sum = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < Size; i += 4) {
        sum += load_raw<uint32_t>(from + i);
    }
    return sum;
}

inline uint64_t sum_bytes(Bytes bytes) {
    uint64_t sum = 0;
    size_t done = 0;
    for (; done + 32 <= bytes.size(); done += 32) {
        sum += sum_words<32>(&bytes[done]);
    }
    if (done == bytes.size()) {
        return sum;  // BFD in UDP is 32 bytes
    }
    for (; done + 8 <= bytes.size(); done += 8) {
        sum += sum_words<8>(&bytes[done]);
    }
    for (; done + 2 <= bytes.size(); done += 2) {
        sum += load_raw<uint16_t>(&bytes[done]);
    }
    return done < bytes.size() ? sum + bytes[done] : sum;
}

// Adding a word to itself rotated leaves the end-around-carry sum of its halves in the upper half.
inline uint16_t fold(uint64_t sum) {
    const auto half = static_cast<uint32_t>((sum + std::rotr(sum, 32)) >> 32);
    return static_cast<uint16_t>((half + std::rotr(half, 16)) >> 16);
}

inline uint16_t checksum(uint64_t sum) {
    return static_cast<uint16_t>(~fold(sum));
}

// Zero in a UDP header means "no checksum" (RFC 768).
inline uint16_t udp_checksum(uint64_t sum) {
    const uint16_t value = checksum(sum);
    return value == 0 ? 0xffff : value;
}

inline bool sums_to_ones(uint64_t sum) {
    return fold(sum) == 0xffff;
}

}  // namespace pwoam::wire
