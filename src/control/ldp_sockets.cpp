// SPDX-License-Identifier: BSD-3-Clause
#include "control/ldp_sockets.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "control/socket_address.hpp"
#include "pwoam/ldp/codec.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

constexpr int max_ttl = 255;  // for peers that insist on GTSM; we do not
constexpr int reads_per_turn = 64;
// More than the mappings of a full table: a peer that lets this pile up is not reading.
constexpr size_t max_queue = size_t{256} << 20;

tl::unexpected<std::string> failure(std::string_view what, int error = errno) {
    return tl::unexpected(fmt::format("{}: {}", what, std::strerror(error)));
}

bool set_option(const Descriptor& socket, int level, int option, int value) {
    return setsockopt(socket.get(), level, option, &value, sizeof value) == 0;
}

bool set_ip_options(const Descriptor& socket, bool is_v6) {
    if (is_v6) {
        return set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6) &&
               set_option(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, max_ttl);
    }
    return set_option(socket, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6) &&
           set_option(socket, IPPROTO_IP, IP_TTL, max_ttl);
}

Descriptor open_socket(bool is_v6, int type) {
    return Descriptor(socket(is_v6 ? AF_INET6 : AF_INET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

tl::expected<Descriptor, std::string> open_bound(const wire::IpAddress& local, int type,
                                                 uint16_t port) {
    Descriptor socket = open_socket(local.is_v6, type);
    SocketAddress address(local, port);
    if (socket && set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
        set_option(socket, IPPROTO_IP, IP_FREEBIND, 1) && set_ip_options(socket, local.is_v6) &&
        bind(socket.get(), address.get(), address.size) == 0) {
        return socket;
    }
    const int error = errno;
    return failure(fmt::format("cannot open {} port {} on {} for LDP{}",
                               type == SOCK_STREAM ? "TCP" : "UDP", port, wire::to_string(local),
                               error == EACCES ? " without CAP_NET_BIND_SERVICE" : ""),
                   error);
}

// RFC 2385.
tl::expected<void, std::string> set_md5(const Descriptor& socket, const wire::IpAddress& peer,
                                        const std::string& password) {
    tcp_md5sig key{.tcpm_addr = SocketAddress(peer, 0).storage};
    if (password.size() > sizeof key.tcpm_key) {
        return tl::unexpected(
            fmt::format("a TCP MD5 password has at most {} bytes", sizeof key.tcpm_key));
    }
    key.tcpm_keylen = static_cast<uint16_t>(password.size());
    std::ranges::copy(password, std::begin(key.tcpm_key));
    if (setsockopt(socket.get(), IPPROTO_TCP, TCP_MD5SIG, &key, sizeof key) != 0 &&
        !password.empty()) {
        return failure("the kernel refuses the TCP MD5 password");
    }
    return {};
}

bool must_wait() {
    return errno == EAGAIN || errno == EINTR;
}

}  // namespace

tl::expected<void, std::string> probe_tcp_md5(const wire::IpAddress& peer,
                                              const std::string& password) {
    return set_md5(open_socket(peer.is_v6, SOCK_STREAM), peer, password);
}

tl::expected<std::unique_ptr<LdpListener>, std::string> LdpListener::open(
    asio::io_context& io, const wire::IpAddress& local) {
    auto tcp = open_bound(local, SOCK_STREAM, ldp::port);
    if (!tcp) {
        return tl::unexpected(tcp.error());
    }
    if (listen(tcp->get(), SOMAXCONN) != 0) {
        return failure("cannot listen for LDP");
    }
    return open_bound(local, SOCK_DGRAM, ldp::port).map([&](Descriptor udp) {
        return std::make_unique<LdpListener>(io, std::move(udp), std::move(*tcp));
    });
}

LdpListener::LdpListener(asio::io_context& io, Descriptor udp, Descriptor tcp)
    : udp_(std::move(udp)),
      tcp_(std::move(tcp)),
      udp_watch_(io, udp_.get()),
      tcp_watch_(io, tcp_.get()),
      accept_pause_(io) {}

void LdpListener::start(OnHello on_hello, OnConnection on_connection) {
    on_hello_ = std::move(on_hello);
    on_connection_ = std::move(on_connection);
    udp_watch_.while_readable([this] { read_hellos(); });
    tcp_watch_.once_readable([this] { accept_connections(); });
}

tl::expected<void, std::string> LdpListener::set_password(const wire::IpAddress& peer,
                                                          const std::string& password) const {
    return set_md5(tcp_, peer, password);
}

// A Hello that cannot go, for want of a route or an address, is as good as lost: another follows.
void LdpListener::send_hello(const wire::IpAddress& peer, wire::Bytes payload) const {
    SocketAddress to(peer, ldp::port);
    sendto(udp_.get(), payload.data(), payload.size(), 0, to.get(), to.size);
}

void LdpListener::read_hellos() {
    std::array<uint8_t, ldp::default_max_pdu> room{};
    for (int reads = 0; reads < reads_per_turn; ++reads) {
        SocketAddress from;
        const ssize_t size =
            recvfrom(udp_.get(), room.data(), room.size(), 0, from.get(), &from.size);
        if (size < 0) {
            return;
        }
        on_hello_(from.ip(), wire::Bytes(room).first(size));
    }
}

void LdpListener::accept_connections() {
    SocketAddress from;
    Descriptor socket(accept4(tcp_.get(), from.get(), &from.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket && !must_wait()) {
        // Out of descriptors, the listener would stay readable and the loop would spin.
        accept_pause_.after(100ms, [this] { accept_connections(); });
        return;
    }
    if (socket) {
        on_connection_(from.ip(), std::move(socket));
    }
    tcp_watch_.once_readable([this] { accept_connections(); });
}

LdpConnection::Result LdpConnection::dial(asio::io_context& io, const wire::IpAddress& local,
                                          const wire::IpAddress& peer, const std::string& password,
                                          Callback wake) {
    auto socket = open_bound(local, SOCK_STREAM, 0);
    if (!socket) {
        return tl::unexpected(socket.error());
    }
    if (const auto signing = set_md5(*socket, peer, password); !signing) {
        return tl::unexpected(signing.error());
    }
    SocketAddress to(peer, ldp::port);
    if (connect(socket->get(), to.get(), to.size) != 0 && errno != EINPROGRESS) {
        return failure("cannot connect");
    }
    return std::make_unique<LdpConnection>(io, std::move(*socket), std::move(wake));
}

// The connection may be older than the listener's password, so it gets its own.
LdpConnection::Result LdpConnection::adopt(asio::io_context& io, Descriptor socket,
                                           const wire::IpAddress& peer, const std::string& password,
                                           Callback wake) {
    return set_md5(socket, peer, password).map([&] {
        return std::make_unique<LdpConnection>(io, std::move(socket), std::move(wake));
    });
}

LdpConnection::LdpConnection(asio::io_context& io, Descriptor socket, Callback wake)
    : socket_(std::move(socket)), watch_(io, socket_.get()), wake_(std::move(wake)) {
    set_option(socket_, IPPROTO_TCP, TCP_NODELAY, 1);
    watch_.while_readable(wake_);
    await_room();  // which is also how an attempt to connect ends
}

// Closing with unread bytes would send a reset, which can overtake our last Notification.
LdpConnection::~LdpConnection() {
    recv(socket_.get(), nullptr, max_queue, MSG_TRUNC);
}

tl::expected<bool, std::string> LdpConnection::is_connected() const {
    int error = 0;
    socklen_t size = sizeof error;
    if (getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size) != 0 || error != 0) {
        return failure("cannot connect", error != 0 ? error : errno);
    }
    SocketAddress peer;
    return getpeername(socket_.get(), peer.get(), &peer.size) == 0;
}

tl::expected<wire::Bytes, std::string> LdpConnection::read(std::span<uint8_t> room) const {
    const ssize_t size = recv(socket_.get(), room.data(), room.size(), 0);
    if (size == 0) {
        return tl::unexpected<std::string>("the peer closed the connection");
    }
    if (size < 0 && !must_wait()) {
        return failure("the connection broke");
    }
    return room.first(std::max<ssize_t>(size, 0));
}

tl::expected<void, std::string> LdpConnection::write(wire::Bytes bytes) {
    queue_.insert(queue_.end(), bytes.begin(), bytes.end());
    if (queue_.empty()) {
        return {};
    }
    const ssize_t size = send(socket_.get(), &queue_[sent_], queue_.size() - sent_, MSG_NOSIGNAL);
    if (size < 0 && !must_wait()) {
        return failure("the connection broke");
    }
    sent_ += std::max<ssize_t>(size, 0);
    if (2 * sent_ >= queue_.size()) {
        queue_ = wire::Buffer(queue_.begin() + static_cast<ptrdiff_t>(sent_), queue_.end());
        sent_ = 0;
    }
    if (queue_.size() - sent_ > max_queue) {
        return tl::unexpected<std::string>("the peer does not read what we send");
    }
    if (!queue_.empty()) {
        await_room();
    }
    return {};
}

void LdpConnection::drain(Duration patience) {
    using Clock = std::chrono::steady_clock;
    const auto end = Clock::now() + patience;
    while (write({}) && !queue_.empty() && Clock::now() < end) {
        pollfd room{.fd = socket_.get(), .events = POLLOUT};
        poll(&room, 1, 10);
    }
}

void LdpConnection::await_room() {
    if (!std::exchange(awaits_room_, true)) {
        watch_.once_writable([this, wake = wake_] {
            awaits_room_ = false;
            wake();
        });
    }
}

}  // namespace pwoam::control
