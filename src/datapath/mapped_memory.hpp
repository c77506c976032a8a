// SPDX-License-Identifier: BSD-3-Clause
// Memory for an engine's tables: address space for the limits, pages only as sessions are added.
// DPDK's heap cannot do that, so these are transparent huge pages on the worker's NUMA node.
#pragma once

#include "pwoam/engine/engine.hpp"

namespace pwoam::datapath {

class MappedMemory final : public engine::TableMemory {
public:
    explicit MappedMemory(int numa_node) : numa_node_(numa_node) {}
    MappedMemory(const MappedMemory&) = delete;
    MappedMemory& operator=(const MappedMemory&) = delete;
    ~MappedMemory() override;

    void* reserve(size_t bytes) override;

    // Takes the page faults on the calling thread, to spare the worker. Changes no byte.
    static void fault_in(std::span<std::byte> region);

private:
    int numa_node_;
    std::vector<std::span<std::byte>> mappings_;
};

}  // namespace pwoam::datapath
