// SPDX-License-Identifier: BSD-3-Clause
// Every value is drawn from one RapidCheck generator, because each further one is slow to compile.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <functional>
#include <limits>
#include <optional>
#include <random>

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::test {

// RC_PARAMS="seed=7 max_success=100000" in the environment searches further.
inline bool holds(const std::function<void()>& property) {
    setenv("RC_PARAMS", "seed=1 max_success=300", 0);  // NOLINT(concurrency-mt-unsafe)
    return rc::check([&] { property(); });
}

// Both ends are included, and are drawn often. It shrinks towards `least`.
inline int64_t number(int64_t least, int64_t most) {
    const int64_t margin = (most - least) / 8;
    const auto range = rc::gen::inRange<int64_t>(0, most - least + 1 + 2 * margin);
    return std::clamp(least - margin + *rc::gen::resize(rc::kNominalSize, range), least, most);
}

// Of 32 bits at most.
template <typename Type>
Type any(int64_t least = 0, int64_t most = (int64_t{1} << 8 * sizeof(Type)) - 1) {
    return static_cast<Type>(number(least, most));
}

inline uint64_t any64() {
    const uint64_t high = any<uint32_t>();
    return high << 32 | any<uint32_t>();
}

inline bool flag() {
    return number(0, 1) == 1;
}

template <typename Type>
std::optional<Type> maybe(const Type& value) {
    return flag() ? std::optional(value) : std::nullopt;
}

template <typename Range>
auto one_of(const Range& choices) {
    return choices[number(0, std::ssize(choices) - 1)];
}

// Half of them are zero or 0xff.
inline void fill(std::span<uint8_t> octets) {
    std::minstd_rand random(any<uint32_t>());
    for (uint8_t& octet : octets) {
        const auto bits = random() >> 8;
        octet = static_cast<uint8_t>((bits & 0x100) != 0 ? bits : 0xff * (bits & 1));
    }
}

inline wire::Buffer any_bytes(size_t least, size_t most) {
    wire::Buffer bytes(number(static_cast<int64_t>(least), static_cast<int64_t>(most)));
    fill(bytes);
    return bytes;
}

inline wire::IpAddress any_address(bool is_v6) {
    return wire::IpAddress::from(is_v6 ? any_bytes(16, 16) : any_bytes(4, 4));
}

inline bool same_bytes(wire::Bytes left, wire::Bytes right) {
    return std::ranges::equal(left, right);
}

}  // namespace pwoam::test

// Unlike RC_ASSERT, it does not print the operands, which spares a template for each pair of types.
#define REQUIRE(...) RC_ASSERT(static_cast<bool>(__VA_ARGS__))
