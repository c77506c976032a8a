// SPDX-License-Identifier: BSD-3-Clause
// Reading big-endian fields from a message that cannot be trusted.
#pragma once

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

// A read past the end gives zeros or no bytes, and so does every read after it. A parser can
// therefore take a row of fields and then ask ok() once.
class Reader {
public:
    explicit Reader(Bytes bytes) : rest_(bytes) {}

    Bytes bytes(size_t size) {
        if (size > rest_.size()) {
            ok_ = false;
            rest_ = {};
            return {};
        }
        const Bytes taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }
    void skip(size_t size) { bytes(size); }

    uint8_t u8() { return number<uint8_t>(); }
    uint16_t u16() { return number<uint16_t>(); }
    uint32_t u32() { return number<uint32_t>(); }
    uint64_t u64() { return number<uint64_t>(); }
    IpAddress address(bool is_v6) {
        const Bytes octets = bytes(is_v6 ? 16 : 4);
        return ok_ ? IpAddress::from(octets) : IpAddress{};
    }

    bool ok() const { return ok_; }
    Bytes rest() const { return rest_; }
    size_t remaining() const { return rest_.size(); }

private:
    template <typename Number>
    Number number() {
        uint64_t value = 0;
        for (const uint8_t octet : bytes(sizeof(Number))) {
            value = value << 8 | octet;
        }
        return static_cast<Number>(value);
    }

    Bytes rest_;
    bool ok_ = true;
};

}  // namespace pwoam::wire
