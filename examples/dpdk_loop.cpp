// SPDX-License-Identifier: BSD-3-Clause
// Runs BFD on one pseudowire from a DPDK loop of its own, on the first port.
//
//   c++ -std=c++20 -O2 dpdk_loop.cpp -o dpdk_loop $(pkg-config --cflags --libs pwoam libdpdk)
//   ./dpdk_loop EAL_ARGUMENTS -- LOCAL_LABEL REMOTE_LABEL NEXT_HOP_MAC
#include <rte_eal.h>
#include <rte_ethdev.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <pwoam/pwoam.hpp>
#include <stdexcept>
#include <string>
#include <thread>

using namespace std::chrono_literals;

namespace {

constexpr uint16_t port = 0;
constexpr size_t burst = 32;
volatile std::sig_atomic_t stopping = 0;

pwoam::Timestamp now() {
    return std::chrono::steady_clock::now().time_since_epoch();
}

rte_mempool* start_port() {
    rte_mempool* pool =
        rte_pktmbuf_pool_create("frames", 4095, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    const rte_eth_conf plain{};
    if (pool == nullptr || rte_eth_dev_configure(port, 1, 1, &plain) != 0 ||
        rte_eth_rx_queue_setup(port, 0, 1024, SOCKET_ID_ANY, nullptr, pool) != 0 ||
        rte_eth_tx_queue_setup(port, 0, 1024, SOCKET_ID_ANY, nullptr) != 0 ||
        rte_eth_dev_start(port) != 0) {
        throw std::runtime_error("port 0 did not start");
    }
    return pool;
}

pwoam::PwId add_pw(pwoam::Endpoint& oam, char** arguments) {
    rte_ether_addr local{};
    rte_ether_addr next_hop{};
    if (rte_eth_macaddr_get(port, &local) != 0 ||
        rte_ether_unformat_addr(arguments[3], &next_hop) != 0) {
        throw std::runtime_error("NEXT_HOP_MAC is not a MAC address");
    }
    const pwoam::PeerId peer = oam.add_peer({.port = port,
                                             .local_mac = std::to_array(local.addr_bytes),
                                             .next_hop_mac = std::to_array(next_hop.addr_bytes)});
    return oam.add_pw({.peer = peer,
                       .local_label = static_cast<uint32_t>(std::stoul(arguments[1])),
                       .remote_label = static_cast<uint32_t>(std::stoul(arguments[2])),
                       .timers = {.tx_interval = 100ms, .rx_interval = 100ms, .multiplier = 10}},
                      now());
}

// Returns whether that emptied the queue.
bool receive(pwoam::Endpoint& oam, size_t& own_frames) {
    std::array<rte_mbuf*, burst> buffers;
    std::array<pwoam::IncomingFrame, burst> frames;
    const uint16_t count = rte_eth_rx_burst(port, 0, buffers.data(), burst);
    for (size_t i = 0; i < count; ++i) {
        frames[i] = {rte_pktmbuf_mtod(buffers[i], const uint8_t*), buffers[i]->data_len};
    }
    oam.receive({frames.data(), count}, now());
    for (size_t i = 0; i < count; ++i) {
        own_frames += frames[i].is_oam ? 0 : 1;  // a real program forwards these
        rte_pktmbuf_free(buffers[i]);
    }
    return count < burst;
}

void send(pwoam::Endpoint& oam, rte_mempool* pool) {
    std::array<rte_mbuf*, burst> buffers;
    std::array<pwoam::OutgoingFrame, burst> frames;
    while (const size_t count = std::min(oam.frames_waiting(), burst)) {
        if (rte_pktmbuf_alloc_bulk(pool, buffers.data(), count) != 0) {
            return;
        }
        for (size_t i = 0; i < count; ++i) {
            frames[i].data = rte_pktmbuf_mtod(buffers[i], uint8_t*);
        }
        oam.take_frames({frames.data(), count});
        for (size_t i = 0; i < count; ++i) {
            rte_pktmbuf_append(buffers[i], frames[i].length);
        }
        const uint16_t sent = rte_eth_tx_burst(port, 0, buffers.data(), count);
        rte_pktmbuf_free_bulk(buffers.data() + sent, count - sent);
    }
}

void run(char** arguments) {
    rte_mempool* pool = start_port();
    pwoam::Endpoint oam({}, now());
    const pwoam::PwId pw = add_pw(oam, arguments);
    size_t own_frames = 0;
    pwoam::Timestamp heard_until = now();
    for (auto end = pwoam::Timestamp::max(); now() < end;) {
        const pwoam::Timestamp polled_at = now();
        const bool drained = receive(oam, own_frames);
        heard_until = drained ? polled_at : heard_until;
        oam.run_timers(now(), heard_until);
        send(oam, pool);
        for (pwoam::StateChange change; oam.take_changes({&change, 1}) != 0;) {
            constexpr std::array names{"admin-down", "down", "init", "up"};
            std::printf("BFD is %s, diagnostic %d\n", names[static_cast<size_t>(change.state)],
                        change.diagnostic);
            std::fflush(stdout);
        }
        if (stopping != 0 && end == pwoam::Timestamp::max()) {
            oam.shut_down(pw, now());  // and stay until the peer has heard it
            end = now() + 1s;
        }
        if (drained) {  // a dedicated core would not sleep
            std::this_thread::sleep_for(
                std::min<pwoam::Timestamp>(oam.next_deadline() - now(), 1ms));
        }
    }
    std::printf("%zu frames were not OAM\n", own_frames);
}

}  // namespace

int main(int argc, char** argv) try {
    const int used = rte_eal_init(argc, argv);
    if (used < 0 || argc - used != 4) {
        throw std::runtime_error("usage: EAL_ARGUMENTS -- LOCAL_LABEL REMOTE_LABEL NEXT_HOP_MAC");
    }
    std::signal(SIGINT, [](int) { stopping = 1; });
    std::signal(SIGTERM, [](int) { stopping = 1; });
    run(argv + used);
    return rte_eth_dev_stop(port) == 0 ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "dpdk_loop: %s\n", error.what());
    return 1;
}
