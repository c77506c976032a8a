// SPDX-License-Identifier: BSD-3-Clause
#include "control/memif_link.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <fstream>
#include <utility>

#include "datapath/mapped_memory.hpp"
#include "datapath/temporary_folder.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

// A control message of memif 2.0. Fields are little-endian, and one descriptor may come with it.
struct Message {
    enum Type : uint16_t { hello = 2, add_ring = 5, connected = 7, disconnect = 8 };
    static constexpr size_t hello_last_ring_to_client = 40;
    static constexpr size_t hello_last_ring_to_server = 42;
    static constexpr size_t ring_flags = 2;
    static constexpr uint16_t ring_is_to_server = 1;
    static constexpr size_t disconnect_reason = 6;

    uint16_t field(size_t offset) const { return wire::load_raw<uint16_t>(&bytes[offset]); }
    void limit(size_t offset, uint16_t most) {
        wire::store_raw(&bytes[offset], std::min(field(offset), most));
    }
    std::string reason() const {
        const auto* text = reinterpret_cast<const char*>(&bytes[disconnect_reason]);
        return printable({text, strnlen(text, bytes.size() - disconnect_reason)});
    }

    std::array<uint8_t, 128> bytes{};
    Descriptor attached;
};

// The arguments of sendmsg() and recvmsg() for a Message.
struct Envelope {
    explicit Envelope(Message& message) : part{message.bytes.data(), message.bytes.size()} {}

    iovec part;
    alignas(cmsghdr) std::array<char, CMSG_LEN(sizeof(int))> control{};
    msghdr header{.msg_iov = &part,
                  .msg_iovlen = 1,
                  .msg_control = control.data(),
                  .msg_controllen = control.size()};
};

ssize_t receive(int socket, Message& message) {
    Envelope envelope(message);
    const ssize_t size = recvmsg(socket, &envelope.header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    const cmsghdr* rights = size < 0 ? nullptr : CMSG_FIRSTHDR(&envelope.header);
    if (rights != nullptr && rights->cmsg_type == SCM_RIGHTS) {
        message.attached = Descriptor(wire::load_raw<int>(CMSG_DATA(rights)));
    }
    return size;
}

bool send(int socket, Message& message) {
    Envelope envelope(message);
    cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
    rights->cmsg_len = envelope.control.size();
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    wire::store_raw(CMSG_DATA(rights), message.attached.get());
    if (!message.attached) {
        envelope.header.msg_controllen = 0;
    }
    return sendmsg(socket, &envelope.header, MSG_DONTWAIT | MSG_NOSIGNAL) > 0;
}

// The driver maps tens of megabytes and leaves the page faults to the workers' first packets.
void fault_in_shared_rings() {
    std::ifstream mappings("/proc/self/maps");
    for (std::string line; std::getline(mappings, line);) {
        void* start = nullptr;
        void* end = nullptr;
        if (line.find("memfd:memif") != std::string::npos &&
            std::sscanf(line.c_str(), "%p-%p", &start, &end) == 2) {
            datapath::MappedMemory::fault_in(
                {static_cast<std::byte*>(start), static_cast<std::byte*>(end)});
        }
    }
}

Descriptor accept_from(const Descriptor& listener) {
    return Descriptor(accept4(listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
}

}  // namespace

struct MemifLink::Connection {
    Connection(asio::io_context& io, Descriptor to_peer, Descriptor to_driver)
        : peer(std::move(to_peer)),
          driver(std::move(to_driver)),
          peer_watch(io, peer.get()),
          driver_watch(io, driver.get()) {}

    // The driver closes its end when it has let go of the rings.
    ~Connection() {
        shutdown(driver.get(), SHUT_WR);
        pollfd hangup{.fd = driver.get(), .events = POLLRDHUP};
        while (poll(&hangup, 1, 2000) < 0 && errno == EINTR) {
        }
    }

    Descriptor peer;
    Descriptor driver;
    Watch peer_watch;
    Watch driver_watch;
    datapath::Queues queues;
    bool established = false;
};

MemifLink::MemifLink(asio::io_context& io, datapath::Datapath& datapath, config::Port port,
                     UseQueues use_queues)
    : io_(io),
      path_(port.device.target),
      is_server_(port.device.kind == config::Device::Kind::memif_server),
      use_queues_(std::move(use_queues)),
      listener_(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
      retry_(io),
      handshake_limit_(io) {
    const datapath::TemporaryFolder folder;
    const std::string passing_name = folder.path() + "/memif";
    if (const auto done = socket_file_.listen(listener_.get(), is_server_ ? path_ : passing_name);
        !done) {
        throw std::runtime_error("cannot listen on the socket: " + done.error());
    }
    if (is_server_) {
        port.device.target = passing_name;
        device_ = datapath.open(port);
        device_->start();
    }
    private_socket_ = Descriptor(open(passing_name.c_str(), O_PATH | O_CLOEXEC));
    if (is_server_) {
        listener_watch_.emplace(io, listener_.get()).once_readable([this] { accept_client(); });
    } else {
        port.device.target = private_path();
        device_ = datapath.open(port);
        retry_.every(50ms, [this] { call_server(); });
    }
}

MemifLink::~MemifLink() = default;

void MemifLink::set_enabled(bool enabled) {
    enabled_ = enabled;
    if (!enabled && connection_) {
        end();
    }
}

std::string MemifLink::private_path() const {
    return "/proc/self/fd/" + std::to_string(private_socket_.get());
}

void MemifLink::accept_client() {
    // A second client waits its turn: its connection closes here, and it tries again.
    Descriptor peer = accept_from(listener_);
    if (!peer && errno != EAGAIN) {
        // Out of descriptors, the listener would stay readable and the loop would spin.
        retry_.after(100ms, [this] { accept_client(); });
        return;
    }
    listener_watch_->once_readable([this] { accept_client(); });
    if (peer && !connection_ && enabled_) {
        if (auto driver = connect_to(private_path(), SOCK_SEQPACKET)) {
            begin(std::move(peer), std::move(*driver));
        }
    }
}

void MemifLink::call_server() {
    if (connection_ || !enabled_) {
        return;
    }
    auto peer = connect_to(path_, SOCK_SEQPACKET);
    if (!peer) {
        if (std::exchange(last_error_, peer.error()) != peer.error()) {
            spdlog::info("memif {}: waiting for the server: {}", printable(path_),
                         std::strerror(peer.error()));
        }
        return;
    }
    device_->start();  // the driver connects to our listener
    begin(std::move(*peer), accept_from(listener_));
}

void MemifLink::begin(Descriptor peer, Descriptor driver) {
    connection_ = std::make_unique<Connection>(io_, std::move(peer), std::move(driver));
    connection_->peer_watch.while_readable([this] { relay(true); });
    connection_->driver_watch.while_readable([this] { relay(false); });
    handshake_limit_.after(10s, [this] { end(); });
}

void MemifLink::relay(bool from_peer) {
    Connection& link = *connection_;
    Message message;
    const ssize_t size = receive((from_peer ? link.peer : link.driver).get(), message);
    if (size < 0 && errno == EAGAIN) {
        return;
    }
    // After the handshake, the only message left is a disconnection.
    if (size != std::ssize(message.bytes) || link.established) {
        end();
        return;
    }
    const uint16_t type = message.field(0);
    if (type == Message::hello) {
        // The driver offers more rings than it has queues, and then refuses them.
        message.limit(Message::hello_last_ring_to_client, device_->queues() - 1);
        message.limit(Message::hello_last_ring_to_server, device_->queues() - 1);
    } else if (type == Message::add_ring) {
        const bool to_server =
            (message.field(Message::ring_flags) & Message::ring_is_to_server) != 0;
        ++(to_server == is_server_ ? link.queues.rx : link.queues.tx);
    } else if (type == Message::disconnect) {
        spdlog::warn("memif {}: refused: {}", printable(path_), message.reason());
    }
    if (type == Message::connected) {
        fault_in_shared_rings();
    }
    if (!send((from_peer ? link.driver : link.peer).get(), message)) {
        end();
    } else if (type == Message::connected) {
        link.established = true;
        handshake_limit_.cancel();
        use_queues_(link.queues);
    }
}

void MemifLink::end() {
    handshake_limit_.cancel();
    use_queues_({});
    connection_.reset();
    if (!is_server_) {
        device_->stop();
    }
}

}  // namespace pwoam::control
