// SPDX-License-Identifier: BSD-3-Clause
// Tables on transparent huge pages, as in the daemon.
#pragma once

#include <sys/mman.h>

#include <new>

#include "pwoam/engine/engine.hpp"

namespace pwoam::bench {

class HugePages final : public engine::TableMemory {
public:
    HugePages() = default;
    HugePages(const HugePages&) = delete;
    ~HugePages() override {
        for (const auto& [start, size] : mappings_) {
            munmap(start, size);
        }
    }

    void* reserve(size_t bytes) override {
        constexpr size_t page = size_t{2} << 20;
        size_t size = bytes + 2 * page;  // whole pages cover the table, wherever the mapping starts
        void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (start == MAP_FAILED) {
            throw std::bad_alloc();
        }
        mappings_.emplace_back(start, size);
        madvise(start, size, MADV_HUGEPAGE);
        return std::align(page, bytes, start, size);
    }

private:
    std::vector<std::pair<void*, size_t>> mappings_;
};

}  // namespace pwoam::bench
