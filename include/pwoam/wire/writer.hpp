// SPDX-License-Identifier: BSD-3-Clause
// Building a message from the front. It allocates, so it is not for the packet path.
#pragma once

#include <utility>
#include <vector>

#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

using Buffer = std::vector<uint8_t>;

class Writer {
public:
    // A 16-bit length field that is still to be filled in.
    struct Length {
        size_t offset;
    };

    void u8(uint8_t value) { buffer_.push_back(value); }
    void u16(uint16_t value) { store16(grow(2), value); }
    void u32(uint32_t value) { store32(grow(4), value); }
    void u64(uint64_t value) {
        u32(static_cast<uint32_t>(value >> 32));
        u32(static_cast<uint32_t>(value));
    }
    void bytes(Bytes bytes) { std::ranges::copy(bytes, grow(bytes.size())); }
    void zeros(size_t count) { grow(count); }
    // Adds zeros until the size is a multiple of `unit`.
    void align(size_t unit) { grow((unit - size() % unit) % unit); }

    Length begin_length() {
        u16(0);
        return {size() - 2};
    }
    // Stores the number of bytes written after the field, plus `extra` for a length that also
    // covers a header or shares its field with flags. The sum must fit.
    void end_length(Length length, size_t extra = 0) {
        store16(&buffer_[length.offset], static_cast<uint16_t>(size() - length.offset - 2 + extra));
    }

    size_t size() const { return buffer_.size(); }
    Bytes view() const { return buffer_; }
    Buffer take() { return std::exchange(buffer_, {}); }

private:
    uint8_t* grow(size_t count) {
        buffer_.resize(size() + count);
        return buffer_.data() + size() - count;
    }

    Buffer buffer_;
};

}  // namespace pwoam::wire
