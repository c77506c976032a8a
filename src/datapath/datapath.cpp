// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/datapath.hpp"

#include <fmt/format.h>
#include <rte_errno.h>
#include <unistd.h>

#include <random>
#include <thread>

#include "datapath/buffer_pool.hpp"
#include "datapath/clock.hpp"
#include "datapath/eal.hpp"
#include "datapath/frame_sizes.hpp"
#include "datapath/mapped_memory.hpp"
#include "datapath/worker.hpp"

namespace pwoam::datapath {
namespace {

using namespace std::chrono_literals;

// Enough for every place where a worker's buffers can lie at once. Each port that a reload adds
// beyond the one allowed for here shares what is spare.
unsigned buffers_per_worker(const config::Config& config, size_t workers) {
    const size_t holding_ports = std::ranges::count_if(config.ports, [](const config::Port& port) {
        return port.device.kind == config::Device::Kind::pci ||
               port.device.kind == config::Device::Kind::vdev;
    });
    return (holding_ports + 1) * (Device::rx_descriptors + Device::tx_descriptors) +
           backlog_buffers + (workers - 1) * hand_off_ring_size +
           (workers + 1) * 2 * pool_cache_size;
}

uint16_t largest_mtu_in(const config::Config& config) {
    uint16_t largest = default_mtu;
    for (const config::Port& port : config.ports) {
        largest = std::max(largest, port.mtu.value_or(0));
    }
    return largest;
}

size_t dpdk_memory_needed(const config::Config& config, size_t workers) {
    static_assert(buffer_size(limits::max_mtu) <= MessageRing::max_size);
    const size_t bytes_per_buffer = buffer_size(largest_mtu_in(config)) + 768;
    constexpr size_t rings_per_worker = 13 << 20;
    constexpr size_t for_drivers = 48 << 20;
    return workers * (buffers_per_worker(config, workers) * bytes_per_buffer + rings_per_worker) +
           for_drivers;
}

// Counts its own sleeps, not the clock, so that a process that was stopped blames no worker.
template <typename Condition>
void wait_for(unsigned worker, Condition done) {
    constexpr auto pause = 100us;
    for (auto waited = 0us; !done(); waited += pause) {
        if (waited > 10s) {
            throw std::runtime_error(fmt::format("worker {} has stopped taking orders", worker));
        }
        std::this_thread::sleep_for(pause);
    }
}

// The slow path's side of one worker.
struct Core {
    Core(const engine::Settings& settings, int numa_node, BufferPool buffers)
        : memory(numa_node), engine(settings, now(), &memory), pool(std::move(buffers)) {}

    MappedMemory memory;
    engine::Engine engine;
    BufferPool pool;
    engine::Slot prepared_slots = 0;
    uint64_t orders_sent = 0;
    std::thread thread;
};

}  // namespace

struct Datapath::Parts {
    Parts(const config::Config& config, const CpuPlan& plan,
          const std::vector<std::string>& eal_arguments)
        : eal(config, plan, dpdk_memory_needed(config, plan.workers.size()), eal_arguments),
          largest_mtu(largest_mtu_in(config)) {
        const auto workers = static_cast<unsigned>(plan.workers.size());
        for (unsigned index = 0; index < workers; ++index) {
            add_core(index, workers, numa_node_of(plan.workers[index]),
                     buffers_per_worker(config, workers));
        }
        for (unsigned index = 0; index < workers; ++index) {
            cores[index].thread =
                std::thread(&Parts::work, this, index, plan.workers[index], config.node.busy_poll);
        }
    }

    ~Parts() {
        exchange.stop = true;
        for (Core& core : cores) {
            core.thread.join();
        }
    }

    void add_core(unsigned index, unsigned workers, int numa_node, unsigned buffers) {
        const auto make_pool = [&](int node) {
            return make_buffer_pool(fmt::format("worker{}", index), buffers,
                                    buffer_size(largest_mtu), node);
        };
        // Without huge pages, or with none on that node, DPDK's memory is wherever it is.
        int dpdk_node = Eal::has_hugepages() ? numa_node : SOCKET_ID_ANY;
        BufferPool pool = make_pool(dpdk_node);
        if (pool == nullptr) {
            dpdk_node = SOCKET_ID_ANY;
            pool = make_pool(dpdk_node);
        }
        if (pool == nullptr) {
            throw std::runtime_error(
                fmt::format("cannot make {} packet buffers: {}", buffers, rte_strerror(rte_errno)));
        }
        const engine::Settings settings{index, workers, max_slots, max_profiles,
                                        std::random_device()()};
        fault_in(cores.emplace_back(settings, numa_node, std::move(pool)));
        exchange.workers.emplace_back(workers, dpdk_node);
    }

    void work(unsigned index, const Cpus& cpus, bool busy_poll) {
        pthread_setname_np(pthread_self(), fmt::format("worker-{}", index).c_str());
        run_on(cpus);
        rte_thread_register();  // gives the thread a cache in each pool
        Core& core = cores[index];
        std::make_unique<Worker>(index, exchange, core.engine, core.pool.get(), busy_poll)->run();
        rte_thread_unregister();
    }

    void fault_in(const Core& core) const {
        for (const auto region :
             core.engine.memory_in_use(core.prepared_slots, prepared_profiles)) {
            MappedMemory::fault_in(region);
        }
    }

    // Returns the size to announce.
    uint32_t push_departing(unsigned worker, wire::Bytes bytes) {
        // Still too long for any port, so the worker drops and counts it.
        bytes = bytes.first(std::min(bytes.size(), MessageRing::max_size));
        wait_for(worker, [&] { return exchange.workers[worker].departing_bytes.push(bytes); });
        return static_cast<uint32_t>(bytes.size());
    }

    void sync(unsigned worker) {
        wait_for(worker, [&] {
            return exchange.workers[worker].orders_done.read() == cores[worker].orders_sent;
        });
    }

    Eal eal;
    uint16_t largest_mtu;
    std::deque<Core> cores;
    Exchange exchange;
    uint32_t prepared_profiles = 0;
};

Datapath::Datapath(const config::Config& config, const std::vector<std::string>& eal_arguments)
    : parts_(std::make_unique<Parts>(config, plan_cpus(config.node), eal_arguments)) {}

Datapath::~Datapath() = default;

unsigned Datapath::worker_count() const {
    return parts_->cores.size();
}

bool Datapath::has_hugepages() {
    return Eal::has_hugepages();
}

uint16_t Datapath::largest_mtu() const {
    return parts_->largest_mtu;
}

std::unique_ptr<Device> Datapath::open(const config::Port& port) {
    const unsigned queues = std::min(worker_count(), port.queues.value_or(limits::workers));
    std::vector<rte_mempool*> pools(queues);
    for (unsigned worker = 0; worker < queues; ++worker) {
        pools[worker] = parts_->cores[worker].pool.get();
    }
    const bool follows_kernel = port.device.kind == config::Device::Kind::linux_interface;
    return std::make_unique<Device>(
        port.device, port.mtu.value_or(follows_kernel ? largest_mtu() : default_mtu), pools);
}

void Datapath::send_message(unsigned worker, const engine::Envelope& envelope,
                            wire::Bytes message) {
    send(worker, SendMessage{envelope, parts_->push_departing(worker, message)});
}

void Datapath::send(unsigned worker, const Order& order) {
    wait_for(worker,
             [&] { return parts_->exchange.workers[worker].orders.push({&order, 1}) == 1; });
    ++parts_->cores[worker].orders_sent;
}

void Datapath::broadcast(const Order& order) {
    for (unsigned worker = 0; worker < worker_count(); ++worker) {
        send(worker, order);
    }
}

void Datapath::sync() {
    for (unsigned worker = 0; worker < worker_count(); ++worker) {
        parts_->sync(worker);
    }
}

void Datapath::prepare_slot(unsigned worker, engine::Slot slot) {
    constexpr engine::Slot step = 8192;
    if (Core& core = parts_->cores[worker]; slot >= core.prepared_slots) {
        core.prepared_slots = slot + step;
        parts_->fault_in(core);
    }
}

void Datapath::prepare_profile(engine::ProfileId profile) {
    constexpr uint32_t step = 1024;
    if (profile >= parts_->prepared_profiles) {
        parts_->prepared_profiles = profile + step;
        for (const Core& core : parts_->cores) {
            parts_->fault_in(core);
        }
    }
}

std::vector<WorkerStats> Datapath::read_stats() {
    broadcast(ReadStats{});
    sync();
    std::vector<WorkerStats> stats;
    for (const WorkerExchange& worker : parts_->exchange.workers) {
        stats.push_back(worker.stats);
    }
    return stats;
}

engine::SessionCounters Datapath::read_session_counters(unsigned worker, engine::Slot slot) {
    send(worker, ReadSessionCounters{slot});
    parts_->sync(worker);
    return parts_->exchange.workers[worker].session_counters;
}

size_t Datapath::take_reports(unsigned worker, std::span<engine::Report> reports) {
    return parts_->exchange.workers[worker].reports.pop(reports);
}

void Datapath::take_messages(unsigned worker, const std::function<void(const Message&)>& take) {
    WorkerExchange& shared = parts_->exchange.workers[worker];
    MessageHeader header{};
    for (unsigned taken = 0; taken < control_ring_size && shared.arrivals.pop({&header, 1}) == 1;
         ++taken) {
        take({header.session, header.type, header.received, shared.arrived_bytes.pop(header.size)});
    }
}

size_t Datapath::take_captured(unsigned worker, size_t limit,
                               const std::function<void(const CapturedFrame&)>& take) {
    WorkerExchange& shared = parts_->exchange.workers[worker];
    CapturedHeader header{};
    size_t taken = 0;
    for (; taken < limit && shared.captured.pop({&header, 1}) == 1; ++taken) {
        take({header.capture, header.sent, header.time, shared.captured_bytes.pop(header.size)});
    }
    return taken;
}

uint64_t Datapath::take_capture_losses(uint8_t capture) {
    uint64_t lost = 0;
    for (WorkerExchange& shared : parts_->exchange.workers) {
        lost += shared.capture_losses[capture].exchange(0, std::memory_order_relaxed);
    }
    return lost;
}

int Datapath::wakeup_fd() const {
    return parts_->exchange.news.descriptor();
}

bool Datapath::request_wakeup() {
    parts_->exchange.news.request();
    return std::ranges::all_of(parts_->exchange.workers, [](const WorkerExchange& worker) {
        return worker.reports.empty() && worker.arrivals.empty();
    });
}

// Worker 0 has a queue on every port, and one sender keeps the frames in order.
void Datapath::send_host_frame(uint8_t port, wire::Bytes frame) {
    send(0, SendFrame{port, parts_->push_departing(0, frame)});
}

void Datapath::take_host_frames(const std::function<void(uint8_t, wire::Bytes)>& take) {
    constexpr unsigned per_turn = 256;
    for (WorkerExchange& shared : parts_->exchange.workers) {
        HostFrameHeader header{};
        for (unsigned taken = 0; taken < per_turn && shared.host_frames.pop({&header, 1}) == 1;
             ++taken) {
            take(header.port, shared.host_bytes.pop(header.size));
        }
    }
}

int Datapath::host_wakeup_fd() const {
    return parts_->exchange.host_frames.descriptor();
}

bool Datapath::request_host_wakeup() {
    parts_->exchange.host_frames.request();
    return std::ranges::all_of(parts_->exchange.workers, [](const WorkerExchange& worker) {
        return worker.host_frames.empty();
    });
}

}  // namespace pwoam::datapath
