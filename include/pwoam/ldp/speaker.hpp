// SPDX-License-Identifier: BSD-3-Clause
// LDP with one configured peer: targeted discovery, the session and its PWs (RFC 5036 section 2).
// The caller owns the sockets and the clock, and calls poll() after every other call.
#pragma once

#include "pwoam/ldp/pw_table.hpp"

namespace pwoam::ldp {

struct Settings {
    wire::IpAddress lsr_id;
    wire::IpAddress local_address;  // the two transport addresses
    wire::IpAddress peer_address;
    std::chrono::seconds hello_hold{45};
    std::chrono::seconds keepalive{180};
    // Should differ after a restart, so that the peer can tell.
    uint32_t configuration_number = 1;
};

enum class State : uint8_t { no_hello, connecting, initializing, operational };
std::string_view name(State state);

// What the caller is to do, in this order.
struct Actions {
    wire::Buffer hello;   // send by UDP
    wire::Buffer stream;  // send by TCP
    bool close = false;   // the connection, or the attempt at one
    bool connect = false;
    std::vector<BindingChange> bindings;
    Time deadline;  // poll again by then
};

struct Report {
    State state = State::no_hello;
    std::optional<wire::IpAddress> lsr_id;
    std::optional<bool> active;
    std::optional<Time> up_since;
    Duration keepalive{};
    Duration hello_hold{};
    uint64_t messages_rx = 0;
    uint64_t messages_tx = 0;
    uint64_t resets = 0;  // of an operational session
    std::string last_error;
};

class Speaker {
public:
    Speaker(const Settings& settings, LabelAllocator& labels);
    Speaker(const Speaker&) = delete;
    Speaker& operator=(const Speaker&) = delete;

    // The keepalive time applies from the next session, and a new LSR ID ends this one. The
    // transport addresses must not change.
    void reconfigure(const Settings& settings, Time now);

    // A UDP payload from the peer's address.
    void receive_hello(wire::Bytes payload, Time now);
    // The higher address connects, and the lower one accepts.
    bool is_active() const { return settings_.local_address > settings_.peer_address; }
    // A new connection replaces any earlier one.
    void connected(Time now);
    void receive(wire::Bytes bytes, Time now);
    void disconnected(std::string cause, Time now);
    // Sends Shutdown. The session then starts again without a back-off.
    void clear(std::string cause, Time now);

    Actions poll(Time now);

    PwTable& pws() { return pws_; }
    const PwTable& pws() const { return pws_; }
    Report report() const;

private:
    enum class Phase : uint8_t { idle, dialling, awaiting_init, awaiting_keepalive, operational };
    struct Adjacency {
        LdpId id;
        std::chrono::seconds hold;  // as the peer proposed
        std::optional<uint32_t> configuration_number;
        Time heard;
    };

    void take_hello(const LdpId& sender, const Message& hello, Time now);
    std::chrono::seconds hello_hold() const;
    Time adjacency_expiry() const;
    Time next_hello() const;
    wire::Buffer make_hello();

    void read_stream(Time now);
    void take_pdu(const Pdu& pdu, Time now);
    void take_message(const Message& message, Time now);
    void take_init(const Message& message, Time now);
    void take_notification(const Message& message, Time now);
    void become_operational(Time now);
    void check_timers(Time now);
    void send(Message message);
    void send_init();
    void send_keepalive(Time now);
    void fail(const Fault& fault, Time now, const Message& about = {});
    void end_session(std::string cause, Time now, bool rejected = false);
    void set_error(std::string cause);
    bool has_connection() const { return phase_ >= Phase::awaiting_init; }

    Settings settings_;
    PwTable pws_;
    std::optional<Adjacency> adjacency_;
    std::optional<Time> hello_sent_;  // nothing if one is due at once

    Phase phase_ = Phase::idle;
    PduStream input_;
    PduWriter output_;
    bool must_close_ = false;
    uint32_t message_id_ = 0;
    Duration keepalive_{};
    Time expiry_;  // of the present phase, unless idle
    Time next_keepalive_;
    Time next_attempt_ = Time::min();
    Duration back_off_{};
    unsigned failed_starts_ = 0;
    Report report_;
};

}  // namespace pwoam::ldp
