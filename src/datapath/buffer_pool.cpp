// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/buffer_pool.hpp"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>

namespace pwoam::datapath {
namespace {

// DPDK gives a buffer that may cross a page no address for devices. It has one all the same, where
// devices use virtual addresses.
void init_packed_buffer(rte_mempool* pool, void* argument, void* object, unsigned index) {
    rte_pktmbuf_init(pool, argument, object, index);
    auto* buffer = static_cast<rte_mbuf*>(object);
    if (rte_eal_iova_mode() == RTE_IOVA_VA) {
        rte_mbuf_iova_set(buffer, reinterpret_cast<uintptr_t>(buffer->buf_addr));
    }
}

}  // namespace

BufferPool make_buffer_pool(const std::string& name, unsigned buffers, uint16_t room,
                            int numa_node) {
    const uint16_t data_room = RTE_PKTMBUF_HEADROOM + room;
    if (rte_eal_has_hugepages() != 0) {
        return {rte_pktmbuf_pool_create(name.c_str(), buffers, pool_cache_size, 0, data_room,
                                        numa_node),
                rte_mempool_free};
    }
    // The usual pool lets no buffer cross a page. With small pages each then starts a page of its
    // own, and all of them fight over the same few sets of the cache.
    BufferPool pool(rte_mempool_create_empty(name.c_str(), buffers, sizeof(rte_mbuf) + data_room,
                                             pool_cache_size, sizeof(rte_pktmbuf_pool_private),
                                             numa_node, RTE_MEMPOOL_F_NO_IOVA_CONTIG),
                    rte_mempool_free);
    if (pool == nullptr) {
        return pool;
    }
    int result = rte_mempool_set_ops_byname(pool.get(), rte_mbuf_best_mempool_ops(), nullptr);
    if (result == 0) {
        rte_pktmbuf_pool_init(pool.get(), nullptr);
        result = rte_mempool_populate_default(pool.get());
    }
    if (result < 0) {
        pool.reset();
        rte_errno = -result;
        return pool;
    }
    if (rte_eal_iova_mode() == RTE_IOVA_VA) {
        pool->flags &= ~RTE_MEMPOOL_F_NON_IO;
    }
    rte_mempool_obj_iter(pool.get(), init_packed_buffer, nullptr);
    return pool;
}

}  // namespace pwoam::datapath
