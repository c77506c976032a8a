// SPDX-License-Identifier: BSD-3-Clause
// GRE as a carrier of MPLS (RFC 2784, RFC 2890, RFC 4023 section 4).
#pragma once

#include "pwoam/drop.hpp"
#include "pwoam/wire/checksum.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::wire {

inline void push_gre(Prepender& frame) {
    frame.push32(ethertype::mpls);
}

// Moves `bytes` on to the label stack. A key and a sequence number are skipped.
inline Drop skip_gre(Bytes& bytes) {
    constexpr unsigned has_checksum = 0x8000;
    constexpr unsigned optional_fields = has_checksum | 0x2000 | 0x1000;
    constexpr unsigned must_be_zero = 0x4c07;  // RFC 1701's routing bits, and the version
    if (bytes.size() < 4) {
        return Drop::truncated;
    }
    if (load16(&bytes[2]) != ethertype::mpls) {
        return Drop::not_oam;
    }
    size_t size = 4;
    if (const unsigned flags = load16(bytes.data()); flags != 0) [[unlikely]] {
        size += size_t{4} * std::popcount(flags & optional_fields);
        if ((flags & must_be_zero) != 0 || size > bytes.size()) {
            return Drop::bad_gre;
        }
        if ((flags & has_checksum) != 0 && !sums_to_ones(sum_bytes(bytes))) {
            return Drop::bad_checksum;
        }
    }
    bytes = bytes.subspan(size);
    return Drop::none;
}

}  // namespace pwoam::wire
