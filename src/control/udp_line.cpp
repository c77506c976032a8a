// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>
#include <linux/sock_diag.h>

#include "control/descriptor.hpp"
#include "control/line.hpp"
#include "control/netlink.hpp"
#include "control/socket_address.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

constexpr int buffer_size = 4 << 20;
constexpr size_t max_datagram_size = 0x10000;
constexpr size_t units_per_turn = 256;
// More than the buffer holds: the kernel doubles its size, and charges over 512 bytes a datagram.
constexpr size_t units_per_drain = 2 * buffer_size / 512;

// The socket is not connected. So it hears no ICMP errors, needs no route until it sends, and can
// count what strangers send, which is how a wrong `remote` shows.
class UdpLine final : public Line {
public:
    UdpLine(asio::io_context& io, Descriptor socket)
        : io_(io), socket_(std::move(socket)), watch_(io, socket_.get()) {
        watch_.while_readable([this] { read(units_per_turn); });
    }

    bool has_carrier() const override { return carrier_; }
    bool send(wire::Bytes unit) override {
        return sendto(socket_.get(), unit.data(), unit.size(), 0, remote_.get(), remote_.size) >= 0;
    }
    void drain() override { read(units_per_drain); }
    uint64_t strangers() const override { return strangers_; }

    uint64_t overruns() const override {
        std::array<uint32_t, SK_MEMINFO_VARS> memory{};
        socklen_t size = sizeof memory;
        getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
        return memory[SK_MEMINFO_DROPS];
    }

    tl::expected<void, std::string> prepare(const config::Link& next) override {
        // An interface that vanishes later is a lost carrier, and must not block reloads.
        if (next.interface.empty() || next.interface == interface_) {
            return {};
        }
        try {
            watch_interfaces();
        } catch (const std::exception& error) {
            return tl::unexpected(error.what());
        }
        if (const auto found = netlink_->link(next.interface); !found) {
            return tl::unexpected(fmt::format("interface {}: {}", printable(next.interface),
                                              found.error().message()));
        }
        return {};
    }

    void apply(const config::Link& next) override {
        remote_ = {next.remote.address, next.remote.port};
        interface_ = next.interface;
        carrier_ = read_carrier();
    }

private:
    void read(size_t limit) {
        for (size_t count = 0; count < limit; ++count) {
            SocketAddress from;
            const ssize_t size =
                recvfrom(socket_.get(), room_.data(), room_.size(), 0, from.get(), &from.size);
            if (size < 0) {
                return;
            }
            if (from.port() != remote_.port() || from.ip() != remote_.ip()) {
                ++strangers_;
            } else if (on_unit) {
                on_unit(wire::Bytes(room_).first(size));
            }
        }
    }

    void watch_interfaces() {
        if (events_) {
            return;
        }
        netlink_.emplace();
        events_.emplace(io_, NetlinkEvents::Handlers{
                                 .links_changed = [this] { follow_carrier(); },
                                 .routes_changed = [] {},
                                 .neighbour_changed = [](const NeighbourEntry& /*entry*/) {}});
    }

    bool read_carrier() {
        if (interface_.empty()) {
            return true;
        }
        const auto link = netlink_->link(interface_);
        // A query that fails for any other reason says nothing of the line.
        return link ? link->carrier : carrier_ && link.error() != std::errc::no_such_device;
    }

    void follow_carrier() {
        const bool had_carrier = std::exchange(carrier_, read_carrier());
        if (had_carrier != carrier_ && on_carrier) {
            on_carrier();
        }
    }

    asio::io_context& io_;
    Descriptor socket_;
    Watch watch_;
    SocketAddress remote_;
    std::string interface_;
    std::optional<Netlink> netlink_;
    std::optional<NetlinkEvents> events_;
    bool carrier_ = true;
    uint64_t strangers_ = 0;
    std::array<uint8_t, max_datagram_size> room_{};
};

}  // namespace

tl::expected<std::unique_ptr<Line>, std::string> open_udp_line(asio::io_context& io,
                                                               const config::Link& link) {
    const SocketAddress local(link.local.address, link.local.port);
    Descriptor udp(socket(local.storage.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!udp || bind(udp.get(), local.get(), local.size) != 0) {
        const int error = errno;
        return tl::unexpected(
            fmt::format("cannot listen on {}: {}", to_string(link.local), std::strerror(error)));
    }
    enlarge_buffers(udp.get(), buffer_size);
    std::unique_ptr<Line> line = std::make_unique<UdpLine>(io, std::move(udp));
    if (const auto ready = line->prepare(link); !ready) {
        return tl::unexpected(ready.error());
    }
    line->apply(link);
    return line;
}

}  // namespace pwoam::control
