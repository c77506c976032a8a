// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/bfd/session.hpp"

#include <algorithm>

namespace pwoam::bfd {

Session::Session(uint32_t discriminator, const Timers& timers)
    : status_{.discriminator = discriminator, .advertised = slowed(timers)},
      configured_(timers),
      confirmed_(status_.advertised) {
    update_timers();
}

// Section 6.8.6, from the point where a session has been found.
Drop Session::receive(const Packet& packet, bool may_start) {
    if (packet.your_discriminator != 0 && packet.your_discriminator != status_.discriminator) {
        return Drop::bfd_your_discriminator;
    }
    if (packet.authenticated) {
        return Drop::bfd_authentication;
    }
    status_.remote = {.discriminator = packet.my_discriminator,
                      .timers = packet.timers,
                      .state = packet.state,
                      .diagnostic = packet.diagnostic,
                      .demand = packet.demand,
                      .knows_us = packet.your_discriminator != 0};

    // A Final that comes before our Poll has left answers an earlier one.
    if (packet.final && poll_sent_) {
        status_.polling = false;
        poll_sent_ = false;
        confirmed_ = status_.advertised;
    }
    more_finals_possible_ = packet.final;

    if (status_.state == State::admin_down) {
        update_timers();
        return Drop::bfd_admin_down;
    }
    if (may_start || status_.state != State::down || packet.state != State::down) {
        run_state_machine(packet.state);
    }
    configure(configured_);  // starts a Poll Sequence that had to wait
    return Drop::none;
}

void Session::run_state_machine(State remote_state) {
    const State state = status_.state;
    const bool told_down = remote_state == State::admin_down
                               ? state != State::down
                               : remote_state == State::down && state == State::up;
    if (told_down) {
        enter(State::down, Diagnostic::neighbor_signalled_down);
    } else if (state == State::down && remote_state == State::down) {
        enter(State::init, status_.diagnostic);
    } else if ((state == State::down && remote_state == State::init) ||
               (state == State::init && remote_state >= State::init)) {
        enter(State::up, reported_);
    }
}

// Sections 6.8.1 and 6.8.4.
void Session::expire() {
    status_.remote.discriminator = 0;
    if (status_.state >= State::init) {
        enter(State::down, Diagnostic::detection_time_expired);
    }
    update_timers();
}

void Session::configure(const Timers& timers) {
    configured_ = timers;
    // Section 6.8.3, third way: so that a Final names one change, the next change waits until the
    // Poll Sequence is over and a packet without Final has followed.
    if (status_.state != State::up || (!status_.polling && !more_finals_possible_)) {
        advertise();
    }
    update_timers();
}

void Session::shut_down() {
    enter(State::admin_down, Diagnostic::administratively_down);
    update_timers();
}

void Session::report(Diagnostic diagnostic) {
    reported_ = diagnostic;
    if (status_.state != State::up || status_.diagnostic == diagnostic) {
        return;
    }
    status_.diagnostic = diagnostic;
    has_news_ = true;
    if (remote_demand_active()) {  // section 6.8.17
        status_.polling = true;
        poll_sent_ = false;
        update_timers();
    }
}

void Session::enter(State state, Diagnostic diagnostic) {
    if (status_.state == State::up && state == State::down) {
        ++status_.down_events;
        status_.failures += status_.remote.state == State::admin_down ? 0 : 1;
    }
    status_.state = state;
    status_.diagnostic = diagnostic;
    has_news_ = true;
    advertise();
}

void Session::advertise() {
    const bool up = status_.state == State::up;
    const Timers next = up ? configured_ : slowed(configured_);
    const Timers& current = status_.advertised;
    const bool intervals_change =
        next.desired_tx != current.desired_tx || next.required_rx != current.required_rx;
    // Section 6.6: a peer in Demand mode learns of any change only through a Poll.
    if (intervals_change || (next != current && remote_demand_active())) {
        status_.polling = true;
        poll_sent_ = false;
    }
    status_.advertised = next;
    if (!up) {
        confirmed_ = next;
    }
}

// Section 6.8.3: until the Final, keep sending as often, and waiting as long, as before.
void Session::update_timers() {
    const Interval desired_tx = std::min(confirmed_.desired_tx, status_.advertised.desired_tx);
    const Interval required_rx = std::max(confirmed_.required_rx, status_.advertised.required_rx);
    const Timers& remote = status_.remote.timers;
    if (!status_.remote.heard()) {
        // Section 6.8.18: a silent peer's wishes lapse.
        status_.tx_interval = desired_tx;
        status_.detection_time = {};
        return;
    }
    // Section 6.8.7.
    const bool quiet =
        remote.required_rx == Interval::zero() || (remote_demand_active() && !status_.polling);
    status_.tx_interval = quiet ? Interval::zero() : std::max(desired_tx, remote.required_rx);
    status_.detection_time = Duration(std::max(required_rx, remote.desired_tx)) * remote.multiplier;
}

bool Session::remote_demand_active() const {
    return status_.remote.demand && status_.state == State::up && status_.remote.state == State::up;
}

bool Session::is_steady() const {
    return status_.state == State::up && !status_.polling && !more_finals_possible_ && !has_news_;
}

Packet Session::contents() const {
    return {.state = status_.state,
            .diagnostic = status_.diagnostic,
            .poll = status_.polling,
            .my_discriminator = status_.discriminator,
            .your_discriminator = status_.remote.discriminator,
            .timers = status_.advertised};
}

Packet Session::periodic_packet() {
    poll_sent_ = status_.polling;
    has_news_ = false;
    return contents();
}

Packet Session::final_packet() {
    has_news_ = false;
    Packet packet = contents();
    packet.poll = false;  // section 6.5: never both
    packet.final = true;
    return packet;
}

}  // namespace pwoam::bfd
