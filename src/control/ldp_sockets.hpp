// SPDX-License-Identifier: BSD-3-Clause
// The kernel's sockets for LDP. None of them blocks. Errors are the cause in words.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "control/descriptor.hpp"
#include "control/event_loop.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::control {

// Whether the kernel has TCP MD5.
tl::expected<void, std::string> probe_tcp_md5(const wire::IpAddress& peer,
                                              const std::string& password);

// UDP and TCP port 646 of one local address, which need not exist yet.
class LdpListener {
public:
    using OnHello = std::function<void(const wire::IpAddress& from, wire::Bytes payload)>;
    using OnConnection = std::function<void(const wire::IpAddress& from, Descriptor socket)>;

    static tl::expected<std::unique_ptr<LdpListener>, std::string> open(
        asio::io_context& io, const wire::IpAddress& local);
    LdpListener(asio::io_context& io, Descriptor udp, Descriptor tcp);

    void start(OnHello on_hello, OnConnection on_connection);
    // An empty password removes the peer's.
    tl::expected<void, std::string> set_password(const wire::IpAddress& peer,
                                                 const std::string& password) const;
    void send_hello(const wire::IpAddress& peer, wire::Bytes payload) const;

private:
    void read_hellos();
    void accept_connections();

    Descriptor udp_;
    Descriptor tcp_;
    Watch udp_watch_;
    Watch tcp_watch_;
    Timer accept_pause_;
    OnHello on_hello_;
    OnConnection on_connection_;
};

// One TCP connection, with a queue for what the kernel has no room for.
class LdpConnection {
public:
    using Result = tl::expected<std::unique_ptr<LdpConnection>, std::string>;

    // `wake` is called when there is something to read or room to write, and may destroy this.
    static Result dial(asio::io_context& io, const wire::IpAddress& local,
                       const wire::IpAddress& peer, const std::string& password, Callback wake);
    static Result adopt(asio::io_context& io, Descriptor socket, const wire::IpAddress& peer,
                        const std::string& password, Callback wake);
    LdpConnection(asio::io_context& io, Descriptor socket, Callback wake);
    ~LdpConnection();

    // False while the attempt goes on.
    tl::expected<bool, std::string> is_connected() const;
    // As much as has come and fits, which may be nothing.
    tl::expected<wire::Bytes, std::string> read(std::span<uint8_t> room) const;
    // Also sends on what is queued.
    tl::expected<void, std::string> write(wire::Bytes bytes);
    // Blocks until the queue is empty, or for `patience` at most.
    void drain(Duration patience);

private:
    void await_room();

    Descriptor socket_;
    Watch watch_;
    Callback wake_;
    wire::Buffer queue_;
    size_t sent_ = 0;  // of the queue
    bool awaits_room_ = false;
};

}  // namespace pwoam::control
