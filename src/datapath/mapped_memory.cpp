// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/mapped_memory.hpp"

#include <numaif.h>
#include <sys/mman.h>

#include <stdexcept>

namespace pwoam::datapath {
namespace {

constexpr size_t huge_page = size_t{2} << 20;

}  // namespace

MappedMemory::~MappedMemory() {
    for (const auto mapping : mappings_) {
        munmap(mapping.data(), mapping.size());
    }
}

void* MappedMemory::reserve(size_t bytes) {
    size_t space = bytes + huge_page;
    void* start = mmap(nullptr, space, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED) {
        throw std::runtime_error("not enough address space for the session tables");
    }
    mappings_.emplace_back(static_cast<std::byte*>(start), space);
    std::align(huge_page, bytes, start, space);
    // Both calls are hints: without them the tables are only slower.
    madvise(start, bytes, MADV_HUGEPAGE);
    if (constexpr int mask_bits = 64; numa_node_ >= 0 && numa_node_ < mask_bits) {
        const unsigned long nodes = 1UL << numa_node_;
        mbind(start, bytes, MPOL_PREFERRED, &nodes, mask_bits + 1, 0);
    }
    return start;
}

void MappedMemory::fault_in(std::span<std::byte> region) {
    // Before Linux 5.14 this fails, and the worker takes the faults.
    madvise(region.data(), region.size(), MADV_POPULATE_WRITE);
}

}  // namespace pwoam::datapath
