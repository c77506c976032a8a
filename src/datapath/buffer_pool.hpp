// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <rte_mempool.h>

#include <memory>
#include <string>

namespace pwoam::datapath {

inline constexpr unsigned pool_cache_size = RTE_MEMPOOL_CACHE_MAX_SIZE;

using BufferPool = std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>;

// A worker's packet buffers, each with `room` bytes behind its headroom. Null, with rte_errno set,
// if there is no memory for them.
BufferPool make_buffer_pool(const std::string& name, unsigned buffers, uint16_t room,
                            int numa_node);

}  // namespace pwoam::datapath
