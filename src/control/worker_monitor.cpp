// SPDX-License-Identifier: BSD-3-Clause
#include "control/worker_monitor.hpp"

#include <utility>

namespace pwoam::control {

WorkerMonitor::WorkerMonitor(asio::io_context& io, datapath::Datapath& datapath)
    : datapath_(datapath), sampled_(datapath.worker_count()), timer_(io) {
    sampled_ = views();
    timer_.every(std::chrono::seconds(1), [this] { sample(); });
}

void WorkerMonitor::sample() {
    using Seconds = std::chrono::duration<double>;
    const auto latest = datapath_.read_stats();
    for (size_t worker = 0; worker < latest.size(); ++worker) {
        WorkerView& view = sampled_[worker];
        const datapath::WorkerStats& now = latest[worker];
        const datapath::WorkerStats before = std::exchange(view.stats, now);
        const Seconds elapsed = now.taken - before.taken;
        view.load = (now.busy - before.busy) / elapsed;
        view.rx_pps = static_cast<double>(now.rx_packets - before.rx_packets) / elapsed.count();
        view.tx_pps = static_cast<double>(now.tx_packets - before.tx_packets) / elapsed.count();
    }
}

std::vector<WorkerView> WorkerMonitor::views() {
    std::vector<WorkerView> views = sampled_;
    const auto latest = datapath_.read_stats();
    for (size_t worker = 0; worker < latest.size(); ++worker) {
        views[worker].stats = latest[worker];
    }
    return views;
}

CountersView WorkerMonitor::counters(const std::array<uint64_t, drop_count>& slow_path_drops) {
    const auto workers = datapath_.read_stats();
    const auto total = [&](auto count_of) {
        uint64_t sum = 0;
        for (const datapath::WorkerStats& stats : workers) {
            sum += count_of(stats);
        }
        return sum;
    };
    CountersView view;
    view.packets = {
        {"rx", total([](const auto& stats) { return stats.rx_packets; })},
        {"tx", total([](const auto& stats) { return stats.tx_packets; })},
        {"bfd-rx", total([](const auto& stats) { return stats.counters.bfd_rx; })},
        {"bfd-tx", total([](const auto& stats) { return stats.counters.bfd_tx; })},
        {"sbfd-reflected", total([](const auto& stats) { return stats.counters.reflected; })},
        {"to-slow-path", total([](const auto& stats) { return stats.counters.delivered; })},
        {"to-host", total([](const auto& stats) { return stats.counters.to_host; })},
        {"from-host", total([](const auto& stats) { return stats.counters.from_host; })},
        {"data-rx", total([](const auto& stats) { return stats.counters.data_rx; })},
        {"data-tx", total([](const auto& stats) { return stats.counters.data_tx; })},
    };
    for (size_t index = 1; index < drop_count; ++index) {
        const auto reason = static_cast<Drop>(index);
        view.drops.emplace_back(
            name(reason), slow_path_drops[index] +
                              total([&](const auto& stats) { return stats.counters[reason]; }));
    }
    return view;
}

}  // namespace pwoam::control
