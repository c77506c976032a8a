// SPDX-License-Identifier: BSD-3-Clause
// A fixed array in TableMemory. Its elements start as all-zero bytes.
#pragma once

#include <type_traits>

#include "look_ahead.hpp"
#include "pwoam/engine/engine.hpp"

namespace pwoam::engine {

template <typename Element>
class Table {
    static_assert(std::is_trivially_copyable_v<Element>);

public:
    Table(TableMemory& memory, size_t size)
        : elements_(static_cast<Element*>(memory.reserve(size * sizeof(Element)))), size_(size) {}

    Element& operator[](size_t index) { return elements_[index]; }
    const Element& operator[](size_t index) const { return elements_[index]; }
    void prefetch(size_t index) const {
        for (size_t offset = 0; offset < sizeof(Element); offset += 64) {
            prefetch_line(reinterpret_cast<const char*>(elements_ + index) + offset);
        }
    }

    std::span<std::byte> front(size_t count = SIZE_MAX) const {
        return std::as_writable_bytes(std::span(elements_, std::min(count, size_)));
    }

private:
    Element* elements_;
    size_t size_;
};

}  // namespace pwoam::engine
