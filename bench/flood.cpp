// SPDX-License-Identifier: BSD-3-Clause
// For tests only: a memif client that repeats the frames of a file as fast as the ring takes them.
//
// Each frame in the file follows its length, in two bytes, big-endian. At the end the program
// prints "sent N". It then stays for a minute or until it is signalled, because a server loses what
// is still in the ring when its client goes.
#include <rte_eal.h>
#include <rte_ethdev.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <string>
#include <thread>
#include <vector>

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr size_t burst_size = 64;
constexpr size_t most_frames = 4096;
constexpr double most_seconds = 600;

void require(bool condition, const char* otherwise) {
    if (!condition) {
        std::fprintf(stderr, "pwoam-flood: %s\n", otherwise);
        std::_Exit(1);
    }
}

void start_dpdk(const std::string& socket) {
    static std::array<std::string, 7> arguments{
        "pwoam-flood",
        "--no-huge",
        "--no-shconf",
        "--no-pci",
        "--no-telemetry",
        "-m64",
        "--vdev=net_memif0,role=client,rsize=14,bsize=2112,socket-abstract=no,socket=" + socket};
    std::vector<char*> pointers;
    pointers.reserve(arguments.size());
    for (std::string& argument : arguments) {
        pointers.push_back(argument.data());
    }
    // The EAL pins its caller to one CPU, where a worker may be.
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    require(rte_eal_init(static_cast<int>(pointers.size()), pointers.data()) >= 0, "no EAL");
    sched_setaffinity(0, sizeof allowed, &allowed);
}

std::vector<rte_mbuf*> read_frames(const char* path, rte_mempool* pool) {
    std::FILE* file = std::fopen(path, "rb");
    require(file != nullptr, "cannot open the file of frames");
    std::vector<rte_mbuf*> frames;
    for (std::array<uint8_t, 2> length{}; std::fread(length.data(), 2, 1, file) == 1;) {
        require(frames.size() < most_frames, "too many frames");
        const auto size = static_cast<uint16_t>(length[0] << 8 | length[1]);
        char* data = rte_pktmbuf_append(frames.emplace_back(rte_pktmbuf_alloc(pool)), size);
        require(data != nullptr && std::fread(data, size, 1, file) == 1,
                "a frame is empty, too long or cut short");
    }
    std::fclose(file);
    require(!frames.empty(), "no frames");
    return frames;
}

void connect_port(rte_mempool* pool) {
    const rte_eth_conf settings{};
    require(rte_eth_dev_configure(0, 1, 1, &settings) == 0 &&
                rte_eth_rx_queue_setup(0, 0, 1024, SOCKET_ID_ANY, nullptr, pool) == 0 &&
                rte_eth_tx_queue_setup(0, 0, 1024, SOCKET_ID_ANY, nullptr) == 0 &&
                rte_eth_dev_start(0) == 0,
            "cannot connect to the socket");
    const auto limit = Clock::now() + 30s;
    for (rte_eth_link link{}; rte_eth_link_get_nowait(0, &link) != 0 || link.link_status == 0;) {
        require(Clock::now() < limit, "the server does not answer");
        std::this_thread::sleep_for(1ms);
    }
}

size_t flood(const std::vector<rte_mbuf*>& frames, std::chrono::duration<double> length) {
    size_t sent = 0;
    for (const auto start = Clock::now(); Clock::now() - start < length;) {
        // The driver frees what it has copied, so each use of a frame holds a reference.
        std::array<rte_mbuf*, burst_size> burst{};
        size_t next = sent % frames.size();
        for (rte_mbuf*& buffer : burst) {
            buffer = frames[next];
            rte_mbuf_refcnt_set(buffer, rte_mbuf_refcnt_read(buffer) + 1);
            next = next + 1 == frames.size() ? 0 : next + 1;
        }
        const size_t taken = rte_eth_tx_burst(0, 0, burst.data(), burst_size);
        sent += taken;
        if (taken < burst_size) {
            rte_pktmbuf_free_bulk(&burst[taken], burst_size - taken);
            std::this_thread::sleep_for(50us);  // a full ring lasts far longer
        }
    }
    return sent;
}

}  // namespace

int main(int argc, char** argv) {
    require(argc == 4, "usage: pwoam-flood MEMIF-SOCKET FRAME-FILE SECONDS");
    const double seconds = std::strtod(argv[3], nullptr);
    require(seconds > 0 && seconds <= most_seconds, "SECONDS must be above 0 and at most 600");
    start_dpdk(argv[1]);
    rte_mempool* pool = rte_pktmbuf_pool_create("frames", 2 * most_frames, 0, 0,
                                                RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    require(pool != nullptr, "no memory for the frames");
    const std::vector<rte_mbuf*> frames = read_frames(argv[2], pool);
    connect_port(pool);
    std::puts("flooding");
    std::fflush(stdout);
    std::printf("sent %zu\n", flood(frames, std::chrono::duration<double>(seconds)));
    std::fflush(stdout);
    std::this_thread::sleep_for(60s);
}
