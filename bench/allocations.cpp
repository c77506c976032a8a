// SPDX-License-Identifier: BSD-3-Clause
#include "allocations.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

thread_local uint64_t count = 0;

void* allocate(size_t size, size_t alignment = 1) {
    ++count;
    void* block = nullptr;
    return posix_memalign(&block, std::max(alignment, alignof(std::max_align_t)), size) == 0
               ? block
               : nullptr;
}

void* or_throw(void* block) {
    return block != nullptr ? block : throw std::bad_alloc();
}

}  // namespace

uint64_t pwoam::bench::allocations() {
    return count;
}

// The array forms call these.
void* operator new(size_t size) {
    return or_throw(allocate(size));
}

void* operator new(size_t size, std::align_val_t alignment) {
    return or_throw(allocate(size, static_cast<size_t>(alignment)));
}

void* operator new(size_t size, const std::nothrow_t& /*tag*/) noexcept {
    return allocate(size);
}

void operator delete(void* block) noexcept {
    std::free(block);
}

void operator delete(void* block, size_t /*size*/) noexcept {
    std::free(block);
}

void operator delete(void* block, std::align_val_t /*alignment*/) noexcept {
    std::free(block);
}

void operator delete(void* block, size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
    std::free(block);
}
