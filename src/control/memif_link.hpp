// SPDX-License-Identifier: BSD-3-Clause
// A memif device, and the control connection to its peer.
//
// DPDK's driver unmaps the shared rings from its own thread as soon as the peer disconnects, under
// the feet of a polling worker. It also never reconnects, and does not say how many rings the peer
// took. So the driver talks to a private socket, and this class relays its handshake to the peer:
// it sees the peer go first, takes the port from the workers, and only then tells the driver.
#pragma once

#include "control/event_loop.hpp"
#include "control/socket_file.hpp"
#include "datapath/datapath.hpp"

namespace pwoam::control {

class MemifLink {
public:
    // Must not return until the workers use no queue beyond those given.
    using UseQueues = std::function<void(datapath::Queues)>;

    // Throws with the cause. `use_queues` is first called from the event loop.
    MemifLink(asio::io_context& io, datapath::Datapath& datapath, config::Port port,
              UseQueues use_queues);
    ~MemifLink();

    datapath::Device& device() { return *device_; }
    // While the link is disabled, there is no connection.
    void set_enabled(bool enabled);

private:
    struct Connection;

    void accept_client();
    void call_server();
    void begin(Descriptor peer, Descriptor driver);
    void relay(bool from_peer);
    void end();
    std::string private_path() const;

    asio::io_context& io_;
    std::string path_;
    bool is_server_;
    bool enabled_ = true;
    UseQueues use_queues_;

    // The server listens for its peer; the client, for its own driver.
    Descriptor listener_;
    SocketFile socket_file_;
    Descriptor private_socket_;  // an O_PATH handle: its name is removed at once
    std::unique_ptr<datapath::Device> device_;
    std::optional<Watch> listener_watch_;
    Timer retry_;
    Timer handshake_limit_;
    int last_error_ = 0;
    std::unique_ptr<Connection> connection_;
};

}  // namespace pwoam::control
