// SPDX-License-Identifier: BSD-3-Clause
// Classifies eight frames at a time, with no branch that depends on their control channels. It
// takes untagged MPLS whose stack is [tunnel] [router alert] PW [GAL or flow label], and leaves all
// else, and everything that is to be dropped, to the portable path.
#include "classifier.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace pwoam::engine {

#ifdef __x86_64__
namespace {

constexpr size_t lane_count = 8;
constexpr size_t bytes_read = wire::ethernet_header_size + 4 * wire::LabelEntry::size;

// One number for each frame. A comparison gives -1 or 0 in each lane.
using Lanes [[gnu::vector_size(32)]] = int32_t;

using Starts = std::array<const uint8_t*, lane_count>;

struct Words {
    Lanes first, second, third, fourth;
};

[[gnu::target("avx2")]] Words transposed(const Words& rows) {
    const __m256i low_12 = _mm256_unpacklo_epi32(__m256i(rows.first), __m256i(rows.second));
    const __m256i high_12 = _mm256_unpackhi_epi32(__m256i(rows.first), __m256i(rows.second));
    const __m256i low_34 = _mm256_unpacklo_epi32(__m256i(rows.third), __m256i(rows.fourth));
    const __m256i high_34 = _mm256_unpackhi_epi32(__m256i(rows.third), __m256i(rows.fourth));
    return {Lanes(_mm256_unpacklo_epi64(low_12, low_34)),
            Lanes(_mm256_unpackhi_epi64(low_12, low_34)),
            Lanes(_mm256_unpacklo_epi64(high_12, high_34)),
            Lanes(_mm256_unpackhi_epi64(high_12, high_34))};
}

[[gnu::target("avx2")]] Lanes load_pair(const uint8_t* low, const uint8_t* high) {
    return Lanes(_mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(high),
                                     reinterpret_cast<const __m128i*>(low)));
}

// The four words at `offset` of every frame, in memory order.
[[gnu::target("avx2")]] Words words_at(const Starts& starts, size_t offset) {
    return transposed({load_pair(starts[0] + offset, starts[4] + offset),
                       load_pair(starts[1] + offset, starts[5] + offset),
                       load_pair(starts[2] + offset, starts[6] + offset),
                       load_pair(starts[3] + offset, starts[7] + offset)});
}

[[gnu::target("avx2")]] void store_pair(Classified* low, Lanes pair) {
    _mm256_storeu2_m128i(reinterpret_cast<__m128i*>(low + 4), reinterpret_cast<__m128i*>(low),
                         __m256i(pair));
}

// These three read a label stack entry in memory order.
[[gnu::target("avx2")]] Lanes label_of(Lanes entry) {
    const __m256i reverse = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
    return Lanes(_mm256_srli_epi32(_mm256_shuffle_epi8(__m256i(entry), reverse),
                                   wire::LabelEntry::label_shift));
}

[[gnu::target("avx2")]] Lanes is_above_bottom(Lanes entry) {
    return (entry & 0x10000) == 0;
}

[[gnu::target("avx2")]] Lanes is_expiring(Lanes entry) {
    return entry >> 25 == 0;
}

[[gnu::target("avx2")]] unsigned bits_of(Lanes mask) {
    return _mm256_movemask_ps(__m256(mask));
}

[[gnu::target("avx2")]] Lanes is_tunnel_label(const PoppedLabels& popped, Lanes label) {
    const Lanes candidate = (label >= int32_t(popped.lowest)) & (label <= int32_t(popped.highest));
    if (bits_of(candidate) == 0) {
        return candidate;
    }
    const auto word = Lanes(_mm256_i32gather_epi32(reinterpret_cast<const int*>(popped.bits.data()),
                                                   __m256i((label & candidate) >> 5), 4));
    return candidate & ((word >> (label & 31) & 1) != 0);
}

[[gnu::target("avx2")]] Lanes is_mpls_for(const PortSettings& port, const Words& header) {
    const Lanes is_ours =
        (header.first == wire::load_raw<int32_t>(port.mac.octets.data())) &
        ((header.second & 0xffff) == wire::load_raw<uint16_t>(&port.mac.octets[4]));
    const Lanes is_mpls = (header.fourth & 0xffff) == __builtin_bswap16(wire::ethertype::mpls);
    return port.point_to_point ? is_mpls : is_mpls & is_ours;
}

// Returns a bit for each frame that it has classified.
[[gnu::target("avx2")]] unsigned classify_eight(const Frame* frames, uint8_t port_index,
                                                const PortSettings& port,
                                                const PoppedLabels& popped, Classified* found) {
    static constexpr std::array<uint8_t, bytes_read> not_mpls{};
    // A frame begins with two words of address, and one of its length, port and verdict.
    static_assert(offsetof(Frame, length) == 8 && offsetof(Frame, port) == 10);
    Starts starts;
#pragma GCC unroll 8
    for (size_t i = 0; i < lane_count; ++i) {
        starts[i] = reinterpret_cast<const uint8_t*>(&frames[i]);
    }
    const Lanes described = words_at(starts, 0).third;
    const Lanes length = described & 0xffff;
    const unsigned unreadable =
        bits_of((length < int32_t{bytes_read}) | ((described >> 16 & 0xff) != port_index));
#pragma GCC unroll 8
    for (size_t i = 0; i < lane_count; ++i) {
        starts[i] = frames[i].data;
    }
    if (unreadable != 0) [[unlikely]] {
#pragma GCC unroll 8
        for (size_t i = 0; i < lane_count; ++i) {
            starts[i] = (unreadable >> i & 1) != 0 ? not_mpls.data() : starts[i];
        }
    }
    const Words stack = words_at(starts, wire::ethernet_header_size);

    const Lanes top_label = label_of(stack.first);
    const Lanes tunnel =
        is_above_bottom(stack.first) &
        ((top_label == wire::label::ipv4_explicit_null) |
         (top_label == wire::label::ipv6_explicit_null) | is_tunnel_label(popped, top_label));
    const Lanes outer = tunnel ? stack.second : stack.first;
    const Lanes middle = tunnel ? stack.third : stack.second;
    const Lanes inner = tunnel ? stack.fourth : stack.third;

    const Lanes alert = is_above_bottom(outer) & (label_of(outer) == wire::label::router_alert);
    const Lanes pw = alert ? middle : outer;
    const Lanes last = alert ? inner : middle;
    const Lanes pw_label = label_of(pw);
    const Lanes last_label = label_of(last);
    const Lanes has_last = is_above_bottom(pw);
    const Lanes gal = has_last & (last_label == wire::label::gal);
    const Lanes flow = has_last & (last_label >= int32_t{limits::min_label});

    const Lanes marks = (alert & vccv::mark::router_alert) | (gal & vccv::mark::gal) |
                        (is_expiring(pw) & vccv::mark::ttl_expired) |
                        (flow & vccv::mark::flow_label);
    const Lanes labels = 1 - tunnel - alert - has_last;
    const Lanes offset = int32_t{wire::ethernet_header_size} + labels * 4;

    static_assert(sizeof(Classified) == 16 && offsetof(Classified, marks) == 2 &&
                  offsetof(Classified, offset) == 4 && offsetof(Classified, end) == 6 &&
                  offsetof(Classified, demux) == 8);
    constexpr int32_t of_a_pw = static_cast<int32_t>(Classified::Kind::pseudowire) |
                                static_cast<int32_t>(Drop::none) << 8 |
                                static_cast<int32_t>(vccv::Psn::mpls) << 24;
    const Words results =
        transposed({of_a_pw | marks << 16, offset | length << 16, pw_label, Lanes{}});
    store_pair(found, results.first);
    store_pair(found + 1, results.second);
    store_pair(found + 2, results.third);
    store_pair(found + 3, results.fourth);

    return bits_of(is_mpls_for(port, words_at(starts, 0)) &
                   (pw_label >= int32_t{limits::min_label}) & ~is_tunnel_label(popped, pw_label) &
                   (~has_last | ((gal | flow) & ~is_above_bottom(last))));
}

[[gnu::target("avx2"), gnu::flatten]] uint64_t classify_eights(std::span<const Frame> frames,
                                                               const PortSettings& port,
                                                               const PoppedLabels& popped,
                                                               Classified* found) {
    uint64_t done = 0;
    for (size_t i = 0; i + lane_count <= frames.size(); i += lane_count) {
        const uint64_t taken = classify_eight(&frames[i], frames[0].port, port, popped, &found[i]);
        if (taken == 0) {
            break;  // a burst of IP tunnels gains nothing here
        }
        done |= taken << i;
    }
    return done;
}

}  // namespace

bool Classifier::cpu_has_vectors() {
    return __builtin_cpu_supports("avx2") != 0;
}

uint64_t Classifier::classify_in_vectors(std::span<const Frame> frames, Classified* found) const {
    return classify_eights(frames, ports_[frames[0].port], popped_, found);
}
#else
bool Classifier::cpu_has_vectors() {
    return false;
}

uint64_t Classifier::classify_in_vectors(std::span<const Frame>, Classified*) const {
    return 0;
}
#endif

}  // namespace pwoam::engine
