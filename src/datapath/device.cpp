// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/device.hpp"

#include <fmt/format.h>
#include <net/if.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <spdlog/spdlog.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>

#include "datapath/eal.hpp"
#include "datapath/frame_sizes.hpp"
#include "datapath/steering.hpp"
#include "pwoam/text.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::datapath {
namespace {

using Kind = config::Device::Kind;

void check(int result, std::string_view action) {
    if (result < 0) {
        throw std::runtime_error(fmt::format("cannot {}: {}", action, rte_strerror(-result)));
    }
}

// The memif driver complains of two things that we chose: that there is no secondary process to
// talk to, and that its socket's name is already gone.
class QuietMemif {
public:
    QuietMemif() { rte_log_set_level(type_, RTE_LOG_CRIT); }
    ~QuietMemif() { rte_log_set_level(type_, level_); }

private:
    int type_ = rte_log_register("pmd.net.memif");
    int level_ = rte_log_get_level(type_);
};

// The driver locks its rings in memory, and an ordinary user may lock little.
unsigned packet_ring_frames(size_t queues, size_t slot_size) {
    const size_t bytes_per_frame = 2 * slot_size;  // one to receive, one to send
    unsigned frames = 8192;
    for (; frames > 64; frames /= 2) {
        // Twice as much, to leave some for other ports.
        const size_t size = 2 * queues * frames * bytes_per_frame;
        void* trial =
            mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
        if (trial != MAP_FAILED) {
            munmap(trial, size);
            break;
        }
    }
    return frames;
}

// DPDK says only "failed" for these.
void explain_obvious_faults(const config::Device& device) {
    if (device.kind == Kind::linux_interface) {
        if (if_nametoindex(device.target.c_str()) == 0) {
            throw std::runtime_error("no such network interface");
        }
        const int trial = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
        if (trial < 0) {
            throw std::runtime_error("a linux: port needs root, or CAP_NET_RAW");
        }
        close(trial);
    }
    if (device.kind == Kind::pci &&
        !std::filesystem::exists("/sys/bus/pci/devices/" + device.target)) {
        throw std::runtime_error("no such PCI device");
    }
}

std::string device_arguments(const config::Device& device, uint16_t mtu, size_t queues) {
    static unsigned serial = 0;
    ++serial;
    const size_t slot_size = packet_slot_size(mtu);
    switch (device.kind) {
        case Kind::linux_interface:
            return fmt::format(
                "net_af_packet_pwoam{},iface={},qpairs={},framecnt={},framesz={},blocksz={}",
                serial, device.target, queues, packet_ring_frames(queues, slot_size), slot_size,
                std::max<size_t>(slot_size, 4096));
        case Kind::memif_server:
        case Kind::memif_client:
            // The largest ring rides out a pause of the other side. A buffer size that is no power
            // of two spreads the buffers over the cache's sets.
            return fmt::format(
                "net_memif_pwoam{},role={},socket={},socket-abstract=no,rsize={},bsize={}", serial,
                device.kind == Kind::memif_server ? "server" : "client", device.target,
                mtu <= default_mtu ? 14 : 12, slot_size + RTE_CACHE_LINE_SIZE);
        case Kind::loopback:
            return fmt::format("net_ring_pwoam{}", serial);
        case Kind::pci:
        case Kind::vdev:
            break;
    }
    return device.target;
}

uint16_t probe(const config::Device& device, uint16_t mtu, size_t queues) {
    explain_obvious_faults(device);
    const std::string arguments = device_arguments(device, mtu, queues);
    const std::string name = arguments.substr(0, arguments.find(','));
    uint16_t ethdev = 0;
    // The EAL has already probed the PCI devices that were configured at start.
    if (rte_eth_dev_get_port_by_name(name.c_str(), &ethdev) == 0) {
        if (device.kind != Kind::pci) {
            throw std::runtime_error("another port has a device of this name");
        }
        return ethdev;
    }
    const QuietMemif quiet;
    if (rte_dev_probe(arguments.c_str()) < 0 ||
        rte_eth_dev_get_port_by_name(name.c_str(), &ethdev) != 0) {
        throw std::runtime_error(device.kind == Kind::pci
                                     ? "no DPDK driver took the device; is it bound to vfio-pci?"
                                     : "DPDK could not create the device; its log has the cause");
    }
    return ethdev;
}

void log_steering(uint16_t ethdev, const Steering& steering) {
    if (steering.taken.empty() && steering.refused.empty()) {
        return;
    }
    std::array<char, RTE_ETH_NAME_MAX_LEN> name{};
    rte_eth_dev_get_name_by_port(ethdev, name.data());
    spdlog::info("device {} steers {}{}", printable(name.data()),
                 steering.taken.empty() ? "no pseudowires"
                                        : fmt::format("{}", fmt::join(steering.taken, ", ")),
                 steering.refused.empty() ? "" : "; workers hand off what it does not");
}

// On DPDK's interrupt thread.
int count_link_event(uint16_t /*ethdev*/, rte_eth_event_type /*type*/, void* events,
                     void* /*result*/) {
    return eventfd_write(*static_cast<int*>(events), 1);
}

}  // namespace

Device::Device(const config::Device& device, uint16_t mtu, std::span<rte_mempool* const> pools)
    : ethdev_(probe(device, mtu, pools.size())), mtu_(mtu) {
    try {
        configure(device.kind, pools);
        if (device.kind == Kind::linux_interface) {
            packet_sockets_ = PacketSockets(device.target);
        }
    } catch (...) {
        remove();
        throw;
    }
}

void Device::configure(Kind kind, std::span<rte_mempool* const> pools) {
    rte_eth_dev_info info{};
    check(rte_eth_dev_info_get(ethdev_, &info), "read the device's abilities");
    bus_device_ = info.device;
    driver_ = info.driver_name;
    queues_ = std::min<size_t>({pools.size(), info.max_rx_queues, info.max_tx_queues});

    rte_eth_conf settings{};
    if (kind == Kind::pci) {
        // Drivers differ in whether their MTU leaves room for VLAN tags.
        constexpr uint16_t tags = limits::vlan_tags * wire::vlan_tag_size;
        settings.rxmode.mtu = std::min<uint16_t>(mtu_ + tags, info.max_mtu);
        mtu_ = std::min<uint16_t>(mtu_, info.max_mtu);
    }
    const uint64_t hashes = info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
    if (queues_ > 1 && hashes != 0) {
        settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings.rx_adv_conf.rss_conf.rss_hf = hashes;
    }
    if ((*info.dev_flags & RTE_ETH_DEV_INTR_LSC) != 0) {
        link_events_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
        settings.intr_conf.lsc = link_events_ >= 0 && rte_eth_dev_callback_register(
                                                          ethdev_, RTE_ETH_EVENT_INTR_LSC,
                                                          count_link_event, &link_events_) == 0;
    }
    check(rte_eth_dev_configure(ethdev_, queues_, queues_, &settings), "configure the device");

    uint16_t rx_size = rx_descriptors;
    uint16_t tx_size = tx_descriptors;
    check(rte_eth_dev_adjust_nb_rx_tx_desc(ethdev_, &rx_size, &tx_size), "size the queues");
    const int numa_node = rte_eth_dev_socket_id(ethdev_);
    for (unsigned queue = 0; queue < queues_; ++queue) {
        check(rte_eth_rx_queue_setup(ethdev_, queue, rx_size, numa_node, nullptr, pools[queue]),
              "set up a receive queue");
        check(rte_eth_tx_queue_setup(ethdev_, queue, tx_size, numa_node, nullptr),
              "set up a transmit queue");
    }
}

Device::~Device() {
    if (made_promiscuous_) {
        rte_eth_promiscuous_disable(ethdev_);
    }
    stop();
    remove();
}

void Device::remove() {
    if (link_events_ >= 0) {
        while (rte_eth_dev_callback_unregister(ethdev_, RTE_ETH_EVENT_INTR_LSC, count_link_event,
                                               &link_events_) == -EAGAIN) {
        }
        close(link_events_);
    }
    const QuietMemif quiet;
    rte_eth_dev_close(ethdev_);
    if (bus_device_ != nullptr) {
        rte_dev_remove(bus_device_);
    }
}

void Device::start() {
    check(rte_eth_dev_start(ethdev_), "start the device");
    started_ = true;
    log_steering(ethdev_, steer_to_owners(ethdev_, queues_, Eal::worker_count()));
}

void Device::stop() {
    if (std::exchange(started_, false)) {
        if (queues_ > 1) {
            stop_steering(ethdev_);
        }
        rte_eth_dev_stop(ethdev_);
    }
}

std::error_code Device::set_link_enabled(bool enabled) const {
    const int result =
        enabled ? rte_eth_dev_set_link_up(ethdev_) : rte_eth_dev_set_link_down(ethdev_);
    return {-result, std::generic_category()};
}

void Device::make_promiscuous() {
    if (rte_eth_promiscuous_get(ethdev_) == 0) {
        made_promiscuous_ = rte_eth_promiscuous_enable(ethdev_) == 0;
    }
}

wire::MacAddress Device::own_mac() const {
    rte_ether_addr address{};
    rte_eth_macaddr_get(ethdev_, &address);
    return std::bit_cast<wire::MacAddress>(address);
}

bool Device::link_up() const {
    rte_eth_link link{};
    return rte_eth_link_get_nowait(ethdev_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

PortStats Device::stats() {
    rte_eth_stats stats{};
    if (rte_eth_stats_get(ethdev_, &stats) != 0) {
        return stats_;
    }
    // A memif device reads zero while it has no peer, and then goes on from its old counts.
    // Not rx_nombuf: it counts failed allocations, and a frame lost to one is in imissed too.
    return stats_ = {std::max(stats_.rx_packets, stats.ipackets),
                     std::max(stats_.tx_packets, stats.opackets),
                     stats.imissed + packet_sockets_.missed(), stats.oerrors};
}

}  // namespace pwoam::datapath
