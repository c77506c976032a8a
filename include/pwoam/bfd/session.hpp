// SPDX-License-Identifier: BSD-3-Clause
// One BFD session in asynchronous mode, active role (RFC 5880 section 6).
//
// The session keeps no time. It states how often to send and how long to wait; its owner runs both
// timers, and calls expire() when the second runs out.
#pragma once

#include "pwoam/bfd/packet.hpp"

namespace pwoam::bfd {

// The peer, as its latest accepted packet described it.
struct Remote {
    uint32_t discriminator = 0;  // zero until heard, and again after a detection time of silence
    Timers timers{.multiplier = 0};
    State state = State::down;
    Diagnostic diagnostic = Diagnostic::none;
    bool demand = false;
    bool knows_us = false;  // it echoes our discriminator

    bool ever_heard() const { return timers.multiplier != 0; }
    bool heard() const { return discriminator != 0; }
    bool operator==(const Remote&) const = default;
};

struct Status {
    State state = State::down;
    Diagnostic diagnostic = Diagnostic::none;
    bool polling = false;
    uint32_t discriminator = 0;
    Timers advertised;
    Remote remote;
    Interval tx_interval{};     // before jitter; zero while nothing is sent periodically
    Duration detection_time{};  // zero while the peer is not heard
    uint32_t down_events = 0;   // every change from Up to Down
    uint32_t failures = 0;      // those that the peer's AdminDown did not cause

    bool operator==(const Status&) const = default;
};

class Session {
public:
    Session() = default;
    Session(uint32_t discriminator, const Timers& timers);

    // Takes a packet that parse() accepted. After Drop::none, the owner restarts the detection
    // timer, and answers a Poll with final_packet(). Without `may_start`, a session that is Down
    // takes note of a peer that is Down too, and leaves the handshake to a later packet.
    Drop receive(const Packet& packet, bool may_start = true);
    void expire();
    // On a session that is Up, the new values take effect through a Poll Sequence.
    void configure(const Timers& timers);
    void shut_down();
    // The diagnostic to send whenever the session is Up (RFC 6310 section 6.1.3).
    void report(Diagnostic diagnostic);

    // These count as sending the packet.
    Packet periodic_packet();
    Packet final_packet();

    const Status& status() const { return status_; }
    // A change of state should go out ahead of the transmit timer (section 6.8.7).
    bool has_news() const { return has_news_; }
    // Up with no negotiation under way: the same packet again would change nothing.
    bool is_steady() const;
    // What periodic_packet() would return.
    Packet contents() const;

private:
    void run_state_machine(State remote_state);
    void enter(State state, Diagnostic diagnostic);
    void advertise();
    void update_timers();
    bool remote_demand_active() const;

    Status status_;
    Timers configured_;
    Timers confirmed_;  // what the peer is known to have seen
    Diagnostic reported_ = Diagnostic::none;
    bool poll_sent_ = false;
    bool more_finals_possible_ = false;
    bool has_news_ = true;
};

}  // namespace pwoam::bfd
