// SPDX-License-Identifier: BSD-3-Clause
// The control connection with one peer (RFC 3931 sections 3.3 and 7.2).
#pragma once

#include <list>

#include "pwoam/l2tp/security.hpp"
#include "pwoam/l2tp/sessions.hpp"

namespace pwoam::l2tp {

struct Settings {
    std::string host_name;
    uint32_t router_id = 0;
    std::vector<uint16_t> pw_types;
    std::optional<std::string> secret;
    DigestType digest = DigestType::md5;
    Duration hello = std::chrono::seconds(60);
    Duration retransmit = std::chrono::seconds(1);
    unsigned retries = 10;
    uint16_t window = 256;
};

struct Datagram {
    wire::Buffer bytes;                        // from the control header on
    uint16_t udp_port = wire::l2tp::udp_port;  // the peer's
};

enum class ConnectionState { idle, wait_reply, wait_connect, established, closing };
std::string_view name(ConnectionState state);

struct PeerStatus {
    ConnectionState state = ConnectionState::idle;
    uint32_t local_id = 0;
    uint32_t remote_id = 0;
    std::string remote_host;  // safe to print, as is the error
    Time established_at;
    uint64_t messages_rx = 0;
    uint64_t messages_tx = 0;
    uint64_t retransmissions = 0;
    uint64_t resets = 0;
    std::string last_error;
};

// Call transmit() after any other call that changes it or its sessions, and at deadline().
class Peer {
public:
    Peer(Settings settings, SessionIds& ids, const Random& random);

    // A new secret or window restarts the connection.
    void configure(Settings settings, Time now);
    void clear(Time now);
    // Says goodbye, and neither calls nor answers again.
    void shut_down(Time now);
    bool all_acknowledged() const;

    void receive(wire::Bytes bytes, uint16_t udp_port, Time now);
    std::vector<Datagram> transmit(Time now);
    Time deadline() const;

    Sessions& sessions() { return sessions_; }
    const Sessions& sessions() const { return sessions_; }
    PeerStatus status() const;

private:
    using State = ConnectionState;

    struct Connection {
        Delivery delivery;
        State state = State::idle;  // to be forgotten, if idle
        uint32_t local_id = 0;
        uint32_t remote_id = 0;
        uint16_t udp_port = wire::l2tp::udp_port;
        std::optional<uint64_t> tie_breaker;  // of the SCCRQ, whoever sent it
        wire::Buffer local_nonce;
        wire::Buffer remote_nonce;
        std::string remote_host;
        Time last_heard;
    };

    Connection* in_state(State state);
    Connection* addressee(const Message& message);
    bool authenticate(Message& message, wire::Bytes bytes, const Connection* connection, Time now);
    std::optional<Refusal> check_greeting(const Message& message) const;

    void on_request(const Message& request, uint16_t udp_port, Time now);
    bool yields_to(const Message& request, Time now);
    void deliver(Connection& connection, Message message, uint16_t udp_port, Time now);
    void on_message(Connection& connection, const Message& message, Time now);
    void on_reply(Connection& connection, const Message& reply, Time now);

    Connection& open(State state, Time now);
    Message greeting(MessageType type, const Connection& connection) const;
    static void learn(Connection& connection, const Message& greeting);
    void establish(Connection& connection, Time now);
    void stop(Connection& connection, const Refusal& refusal, Time now);
    void stop_all(const Refusal& refusal, Time now);
    void leave(Connection& connection, State next, const std::string& cause, Time now);
    void diagnose(const std::string& cause, Time now);
    void set_error(const std::string& cause);

    void serve(Connection& connection, Time now);
    void emit(Message message, const Connection& connection);
    bool should_call() const;
    Time silence_limit(const Connection& connection) const;

    Settings settings_;
    Keys keys_;
    Random random_;
    Sessions sessions_;
    // At most one is established. A new one replaces it only once the peer has completed the
    // handshake, which a stale SCCRQ cannot do.
    std::list<Connection> connections_;
    std::vector<Datagram> outbox_;
    Time next_call_ = Time::min();
    Time diagnosis_holds_until_ = Time::min();
    bool is_shut_down_ = false;
    PeerStatus status_;
};

}  // namespace pwoam::l2tp
