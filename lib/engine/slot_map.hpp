// SPDX-License-Identifier: BSD-3-Clause
// A fixed hash table from 32-bit keys to slots, with linear probing. DPDK's table is out of this
// library's reach, and the standard one allocates.
#pragma once

#include <bit>

#include "table.hpp"

namespace pwoam::engine {

// Several slots may share a key; the caller tells them apart.
class SlotMap {
public:
    SlotMap(TableMemory& memory, size_t capacity)
        : mask_(std::bit_ceil(capacity * 2) - 1), entries_(memory, mask_ + 1) {}

    // Returns 0 if no slot under the key matches.
    template <typename Predicate>
    Slot find(uint32_t key, Predicate matches) const {
        for (size_t i = home(key); entries_[i].slot != 0; i = next(i)) {
            if (entries_[i].key == key && matches(entries_[i].slot)) {
                return entries_[i].slot;
            }
        }
        return 0;
    }
    Slot find(uint32_t key) const {
        return find(key, [](Slot) { return true; });
    }

    void insert(uint32_t key, Slot slot) {
        size_t i = home(key);
        while (entries_[i].slot != 0) {
            i = next(i);
        }
        entries_[i] = {key, slot};
    }

    // Moves later entries back into the hole, so no tombstones build up.
    void erase(uint32_t key, Slot slot) {
        size_t hole = home(key);
        for (; entries_[hole].slot != slot || entries_[hole].key != key; hole = next(hole)) {
            if (entries_[hole].slot == 0) {
                return;
            }
        }
        for (size_t i = next(hole); entries_[i].slot != 0; i = next(i)) {
            if (((i - home(entries_[i].key)) & mask_) >= ((i - hole) & mask_)) {
                entries_[hole] = entries_[i];
                hole = i;
            }
        }
        entries_[hole] = {};
    }

    void prefetch(uint32_t key) const { entries_.prefetch(home(key)); }
    std::span<std::byte> memory_in_use() const { return entries_.front(); }

private:
    struct Entry {
        uint32_t key;
        Slot slot;
    };

    // Eight consecutive keys share a cache line.
    size_t home(uint32_t key) const {
        return ((key / 8 * 0x9e3779b97f4a7c15ULL >> 40) * 8 + key % 8) & mask_;
    }
    size_t next(size_t index) const { return (index + 1) & mask_; }

    size_t mask_;
    Table<Entry> entries_;
};

}  // namespace pwoam::engine
