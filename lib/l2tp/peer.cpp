// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/peer.hpp"

#include <fmt/format.h>

#include "pwoam/text.hpp"

namespace pwoam::l2tp {
namespace {

using namespace std::chrono_literals;

constexpr Duration call_interval = 1s;
constexpr Duration longest_wait = 8s;
// Shorter than RFC 3931 asks, so that a peer that starts late is found soon.
constexpr Duration longest_handshake_wait = 2s;
// For a stalled handshake, and for acknowledging a repeated StopCCN.
constexpr Duration linger = 31s;
constexpr Duration diagnosis_hold = 30s;
constexpr size_t max_connections = 8;
constexpr std::string_view no_connection = "no L2TPv3 control connection";

wire::Buffer nonce_of(const Message& message) {
    const Avp* nonce = message.find(AvpType::nonce);
    return nonce == nullptr ? wire::Buffer() : nonce->value;
}

uint32_t assigned_id(const Message& message) {
    // Cisco's own AVP for it serves only to address our refusal.
    const Avp* cisco = message.find(AvpType{1}, cisco_vendor);
    return message.u32(AvpType::connection_id)
        .value_or(cisco == nullptr ? 0 : cisco->u32().value_or(0));
}

bool is_for_session(MessageType type) {
    return type >= MessageType::ocrq && type <= MessageType::sli && !name(type).empty();
}

}  // namespace

std::string_view name(ConnectionState state) {
    constexpr std::array names{"idle", "wait-reply", "wait-connect", "established", "closing"};
    return names[static_cast<size_t>(state)];
}

Peer::Peer(Settings settings, SessionIds& ids, const Random& random)
    : settings_(std::move(settings)),
      keys_(settings_.secret.value_or("")),
      random_(random),
      sessions_(ids, random) {
    sessions_.disconnect(std::string(no_connection));
}

void Peer::configure(Settings settings, Time now) {
    if (settings.secret != settings_.secret || settings.window != settings_.window) {
        stop_all({{result::stop::clear}, "the settings changed"}, now);
        connections_.clear();
        keys_ = Keys(settings.secret.value_or(""));
    }
    settings_ = std::move(settings);
}

void Peer::clear(Time now) {
    stop_all({{result::stop::clear}, "cleared by the operator"}, now);
}

void Peer::shut_down(Time now) {
    is_shut_down_ = true;
    stop_all({{result::stop::shutting_down}, "shutting down"}, now);
}

bool Peer::all_acknowledged() const {
    return std::ranges::all_of(connections_, [](const Connection& connection) {
        return connection.state == State::idle || connection.delivery.all_acknowledged();
    });
}

PeerStatus Peer::status() const {
    PeerStatus status = status_;
    for (const Connection& connection : connections_) {
        if (connection.state > status.state && connection.state != State::closing) {
            status.state = connection.state;
            status.local_id = connection.local_id;
            status.remote_id = connection.remote_id;
            status.remote_host = connection.remote_host;
        }
    }
    return status;
}

void Peer::receive(wire::Bytes bytes, uint16_t udp_port, Time now) {
    ++status_.messages_rx;
    auto message = parse(bytes);
    if (!message) {
        diagnose("malformed control message: " + message.error(), now);
        return;
    }
    if (message->type() == MessageType::sccrq) {
        if (!is_shut_down_ && message->header.ns == 0 &&
            authenticate(*message, bytes, nullptr, now)) {
            on_request(*message, udp_port, now);
        }
    } else if (Connection* connection = addressee(*message);
               connection != nullptr && authenticate(*message, bytes, connection, now)) {
        deliver(*connection, std::move(*message), udp_port, now);
    }
}

Peer::Connection* Peer::in_state(State state) {
    const auto found = std::ranges::find(connections_, state, &Connection::state);
    return found == connections_.end() ? nullptr : &*found;
}

Peer::Connection* Peer::addressee(const Message& message) {
    // A peer that gives up before our SCCRP knows only its own ID (RFC 3931 section 5.4.3).
    if (message.header.connection == 0 && message.type() == MessageType::stop_ccn) {
        Connection* calling = in_state(State::wait_connect);
        return calling != nullptr && calling->remote_id == assigned_id(message) ? calling : nullptr;
    }
    const auto found =
        std::ranges::find(connections_, message.header.connection, &Connection::local_id);
    return found == connections_.end() || found->state == State::idle ? nullptr : &*found;
}

bool Peer::authenticate(Message& message, wire::Bytes bytes, const Connection* connection,
                        Time now) {
    const bool has_digest = message.find(AvpType::message_digest) != nullptr;
    if (!settings_.secret) {
        // Without a nonce a digest is a checksum. With one, check_greeting() refuses the peer.
        return !has_digest || message.find(AvpType::nonce) != nullptr ||
               keys_.verify(message, bytes, {});
    }
    const bool awaits_reply = connection != nullptr && connection->state == State::wait_reply;
    wire::Buffer theirs;
    if (connection != nullptr) {
        theirs = awaits_reply ? nonce_of(message) : connection->remote_nonce;
    }
    if (keys_.verify(message, bytes,
                     theirs.empty() ? Nonces{} : Nonces{theirs, connection->local_nonce})) {
        keys_.reveal(message);
        return true;
    }
    // An ACK that overtakes the SCCRP is signed with a nonce that we do not have yet.
    if (!awaits_reply || !message.is_acknowledgement()) {
        diagnose(has_digest
                     ? "authentication failed: wrong message digest; the secrets differ"
                     : "authentication failed: we have a secret, and the peer sends no digest",
                 now);
    }
    return false;
}

std::optional<Refusal> Peer::check_greeting(const Message& message) const {
    if (auto refusal = check_avps(message, {AvpType::host_name, AvpType::router_id,
                                            AvpType::connection_id, AvpType::pw_capabilities})) {
        return refusal;
    }
    if (assigned_id(message) == 0) {
        return Refusal{{result::general_error, result::error::value},
                       "the peer's connection ID is 0"};
    }
    if (nonce_of(message).empty() == settings_.secret.has_value()) {
        return Refusal{{result::stop::not_authorised},
                       settings_.secret
                           ? "authentication failed: the peer sends no nonce"
                           : "authentication failed: the peer has a secret, and we have none"};
    }
    return std::nullopt;
}

void Peer::on_request(const Message& request, uint16_t udp_port, Time now) {
    if (const auto refusal = check_greeting(request)) {
        // This needs no state: if the refusal is lost, the peer asks again.
        Message stop(MessageType::stop_ccn);
        stop.add(refusal->result).header.nr = 1;
        emit(std::move(stop),
             {.delivery = Delivery(0), .remote_id = assigned_id(request), .udp_port = udp_port});
        diagnose(refusal->cause, now);
        return;
    }
    const std::optional<uint64_t> tie_breaker = request.u64(AvpType::tie_breaker);
    for (Connection& known : connections_) {
        // Without a tie breaker or nonce, a peer that restarts with the same ID looks the same.
        const bool is_comparable =
            tie_breaker || settings_.secret || known.state == State::wait_connect;
        if (is_comparable && known.state != State::idle &&
            known.remote_id == assigned_id(request) && known.tie_breaker == tie_breaker &&
            known.remote_nonce == nonce_of(request)) {
            known.delivery.receive(request);
            return;
        }
    }
    if (yields_to(request, now)) {
        Connection& connection = open(State::wait_connect, now);
        connection.udp_port = udp_port;
        connection.tie_breaker = tie_breaker;
        learn(connection, request);
        connection.delivery.receive(request);
        connection.delivery.send(greeting(MessageType::sccrp, connection));
    }
}

// RFC 3931 section 5.4.3.
bool Peer::yields_to(const Message& request, Time now) {
    Connection* ours = in_state(State::wait_reply);
    if (ours == nullptr) {
        return true;
    }
    const std::optional<uint64_t> theirs = request.u64(AvpType::tie_breaker);
    if (!theirs || theirs > ours->tie_breaker) {
        // The peer may have started after our SCCRQ was sent. If both ends hurried, they would
        // never stop; only the winner does.
        ours->delivery.hurry();
        return false;
    }
    ours->state = State::idle;
    next_call_ = now + call_interval;
    return theirs != ours->tie_breaker;
}

void Peer::deliver(Connection& connection, Message message, uint16_t udp_port, Time now) {
    if (connection.state != State::closing) {
        connection.last_heard = now;
    }
    if (connection.state == State::wait_reply && !message.is_acknowledgement()) {
        connection.udp_port = udp_port;
    }
    for (const Message& next : connection.delivery.receive(std::move(message))) {
        if (connection.state != State::closing && connection.state != State::idle) {
            on_message(connection, next, now);
        }
    }
}

void Peer::on_message(Connection& connection, const Message& message, Time now) {
    const MessageType type = message.type();
    const bool is_established = connection.state == State::established;
    if (message.avps[0].vendor != 0 || name(type).empty()) {
        if (message.avps[0].mandatory) {
            stop(connection,
                 {{result::general_error, result::error::value},
                  fmt::format("the peer sent the unknown mandatory message type {}",
                              static_cast<unsigned>(type))},
                 now);
        }
    } else if (type == MessageType::stop_ccn) {
        if (connection.remote_id == 0) {
            connection.remote_id = assigned_id(message);
        }
        connection.delivery.discard();
        leave(connection, State::closing,
              "the peer sent StopCCN: " + describe(message.result().value_or(Result{}), type), now);
    } else if (type == MessageType::sccrp && connection.state == State::wait_reply) {
        on_reply(connection, message, now);
    } else if (is_for_session(type) && is_established) {
        sessions_.receive(message, now);
    } else if (const auto refusal = check_avps(message, {})) {
        stop(connection, *refusal, now);
    } else if (type == MessageType::scccn && connection.state == State::wait_connect) {
        establish(connection, now);
    } else if (type != MessageType::hello) {
        stop(connection,
             {{result::stop::state_error},
              fmt::format("the peer sent an unexpected {}", name(type))},
             now);
    }
}

void Peer::on_reply(Connection& connection, const Message& reply, Time now) {
    learn(connection, reply);
    if (const auto refusal = check_greeting(reply)) {
        diagnose(refusal->cause, now);
        stop(connection, *refusal, now);
        return;
    }
    connection.delivery.send(Message(MessageType::scccn));
    establish(connection, now);
}

Peer::Connection& Peer::open(State state, Time now) {
    if (connections_.size() >= max_connections) {
        connections_.erase(std::ranges::find_if(connections_, [](const Connection& connection) {
            return connection.state != State::established;
        }));
    }
    uint32_t id = 0;
    while (id == 0 || std::ranges::count(connections_, id, &Connection::local_id) != 0) {
        id = static_cast<uint32_t>(random_());
    }
    wire::Writer nonce;
    if (settings_.secret) {
        nonce.u64(random_());
        nonce.u64(random_());
    }
    connections_.push_back({.delivery = Delivery(settings_.window),
                            .state = state,
                            .local_id = id,
                            .local_nonce = nonce.take(),
                            .last_heard = now});
    return connections_.back();
}

Message Peer::greeting(MessageType type, const Connection& connection) const {
    wire::Writer pw_types;
    for (const uint16_t pw_type : settings_.pw_types) {
        pw_types.u16(pw_type);
    }
    Message message(type);
    message.add_text(AvpType::host_name, settings_.host_name)
        .add32(AvpType::router_id, settings_.router_id)
        .add32(AvpType::connection_id, connection.local_id)
        .add(AvpType::pw_capabilities, pw_types.view())
        .add16(AvpType::receive_window, settings_.window);
    if (settings_.secret) {
        message.add(AvpType::nonce, connection.local_nonce);
    }
    if (type == MessageType::sccrq) {
        message.add64(AvpType::tie_breaker, *connection.tie_breaker);
    }
    return message;
}

void Peer::learn(Connection& connection, const Message& greeting) {
    connection.remote_id = assigned_id(greeting);
    connection.remote_nonce = nonce_of(greeting);
    connection.remote_host = printable(greeting.text(AvpType::host_name));
    connection.delivery.set_peer_window(
        greeting.u16(AvpType::receive_window).value_or(default_window));
}

void Peer::establish(Connection& connection, Time now) {
    if (Connection* old = in_state(State::established)) {
        leave(*old, State::idle, "the peer opened a new connection", now);
    }
    connection.state = State::established;
    if (Connection* ours = in_state(State::wait_reply)) {
        ours->state = State::idle;
    }
    status_.established_at = now;
    diagnosis_holds_until_ = Time::min();
    sessions_.connect(connection.delivery, connection.udp_port);
}

void Peer::stop(Connection& connection, const Refusal& refusal, Time now) {
    Message message(MessageType::stop_ccn);
    message.add(refusal.result).add32(AvpType::connection_id, connection.local_id);
    connection.delivery.send_last(std::move(message));
    leave(connection, connection.remote_id == 0 ? State::idle : State::closing, refusal.cause, now);
}

void Peer::stop_all(const Refusal& refusal, Time now) {
    diagnosis_holds_until_ = Time::min();
    for (Connection& connection : connections_) {
        if (connection.state != State::idle && connection.state != State::closing) {
            stop(connection, refusal, now);
            serve(connection, now);
        }
    }
    next_call_ = now;
}

void Peer::leave(Connection& connection, State next, const std::string& cause, Time now) {
    const State old = std::exchange(connection.state, next);
    status_.resets += old == State::established ? 1 : 0;
    next_call_ = now + call_interval;
    if (old != State::closing && in_state(State::established) == nullptr &&
        now >= diagnosis_holds_until_) {
        set_error(cause);
    }
}

// What we found wrong in the peer's messages says more than the failed calls that follow from it.
void Peer::diagnose(const std::string& cause, Time now) {
    if (in_state(State::established) == nullptr) {
        diagnosis_holds_until_ = now + diagnosis_hold;
    }
    set_error(cause);
}

void Peer::set_error(const std::string& cause) {
    status_.last_error = cause;
    if (in_state(State::established) == nullptr) {
        sessions_.disconnect(fmt::format("{}: {}", no_connection, cause));
    }
}

std::vector<Datagram> Peer::transmit(Time now) {
    if (should_call() && now >= next_call_) {
        Connection& connection = open(State::wait_reply, now);
        connection.tie_breaker = random_();
        connection.delivery.send(greeting(MessageType::sccrq, connection));
    }
    sessions_.advance(now);
    for (Connection& connection : connections_) {
        serve(connection, now);
    }
    connections_.remove_if(
        [](const Connection& connection) { return connection.state == State::idle; });
    return std::exchange(outbox_, {});
}

void Peer::serve(Connection& connection, Time now) {
    if (connection.state == State::idle) {
        return;
    }
    const bool is_established = connection.state == State::established;
    const bool is_silent = now >= silence_limit(connection);
    if (is_silent && is_established) {
        connection.delivery.send(Message(MessageType::hello));
    }
    const Patience patience{settings_.retransmit,
                            is_established ? longest_wait : longest_handshake_wait,
                            settings_.retries};
    for (Message& message : connection.delivery.transmit(now, patience)) {
        emit(std::move(message), connection);
    }
    status_.retransmissions += connection.delivery.take_retransmissions();
    if (connection.delivery.failed() || (is_silent && !is_established)) {
        leave(connection, State::idle, "the peer does not answer", now);
    }
}

void Peer::emit(Message message, const Connection& connection) {
    message.header.connection = connection.remote_id;
    const Nonces nonces = connection.remote_nonce.empty()
                              ? Nonces{}
                              : Nonces{connection.local_nonce, connection.remote_nonce};
    outbox_.push_back({settings_.secret ? keys_.sign(std::move(message), settings_.digest, nonces)
                                        : encode(message),
                       connection.udp_port});
    ++status_.messages_tx;
}

bool Peer::should_call() const {
    return !is_shut_down_ && std::ranges::all_of(connections_, [](const Connection& connection) {
        return connection.state == State::idle || connection.state == State::closing;
    });
}

Time Peer::silence_limit(const Connection& connection) const {
    if (!connection.delivery.all_acknowledged()) {
        return never;
    }
    return connection.last_heard +
           (connection.state == State::established ? settings_.hello : linger);
}

Time Peer::deadline() const {
    Time earliest = std::min(sessions_.deadline(), should_call() ? next_call_ : never);
    for (const Connection& connection : connections_) {
        earliest = std::min({earliest, connection.delivery.deadline(), silence_limit(connection)});
    }
    return earliest;
}

}  // namespace pwoam::l2tp
