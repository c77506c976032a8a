// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <algorithm>
#include <span>

namespace pwoam::engine {

inline void prefetch_line(const void* address) {
    __builtin_prefetch(address);
    // g++ takes a function that only prefetches for one with no effect, and removes calls to it.
    asm volatile("");
}

// Uses each item `Distance` steps after prefetching for it. Prefetches must be spread over the work
// like this: of a whole burst's, issued at once, the CPU drops most.
template <size_t Distance, typename Item>
void for_each_ahead(std::span<Item> items, const auto& prefetch, const auto& use) {
    Item* const end = items.data() + items.size();
    Item* ahead = items.data();
    for (Item* const start = ahead + std::min(Distance, items.size()); ahead != start; ++ahead) {
        prefetch(*ahead);
    }
    for (Item& item : items) {
        if (ahead != end) {
            prefetch(*ahead++);
        }
        use(item);
    }
}

}  // namespace pwoam::engine
