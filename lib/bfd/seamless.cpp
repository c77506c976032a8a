// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/bfd/seamless.hpp"

namespace pwoam::bfd {

// RFC 7880 sections 7.2.1 and 7.2.3.
Drop Reflector::check(const Packet& request) const {
    if (!request.demand) {
        return Drop::sbfd_loop;
    }
    if (discriminator == 0 || request.your_discriminator != discriminator) {
        return Drop::sbfd_discriminator;
    }
    return request.authenticated ? Drop::bfd_authentication : Drop::none;
}

// Section 7.2.2.
Packet Reflector::answer(const Packet& request) const {
    return {.state = in_service ? State::up : State::admin_down,
            .diagnostic = in_service ? Diagnostic::none : Diagnostic::administratively_down,
            .final = request.poll,
            .my_discriminator = discriminator,
            .your_discriminator = request.my_discriminator,
            .timers = {.desired_tx = request.timers.desired_tx,
                       .required_rx = min_interval,
                       .multiplier = request.timers.multiplier}};
}

Initiator::Initiator(uint32_t discriminator, uint32_t target, const Timers& timers)
    : status_{.discriminator = discriminator}, configured_(timers), target_(target) {
    update_timers();
}

// Sections 7.3.1 and 7.3.3.
Drop Initiator::receive(const Packet& reply, bool may_start) {
    if (reply.demand) {
        return Drop::sbfd_loop;
    }
    if (reply.your_discriminator != status_.discriminator || reply.my_discriminator != target_) {
        return Drop::sbfd_discriminator;
    }
    if (reply.authenticated) {
        return Drop::bfd_authentication;
    }
    if (reply.state != State::up && reply.state != State::admin_down) {
        return Drop::bfd_state;
    }
    status_.remote = {.discriminator = reply.my_discriminator,
                      .timers = reply.timers,
                      .state = reply.state,
                      .diagnostic = reply.diagnostic,
                      .knows_us = true};
    if (reply.state == State::admin_down) {
        go_down(Diagnostic::neighbor_signalled_down);
    } else if (status_.state == State::down && may_start) {
        status_.state = State::up;
        status_.diagnostic = Diagnostic::none;
    }
    update_timers();
    return Drop::none;
}

void Initiator::expire() {
    status_.remote.discriminator = 0;
    go_down(Diagnostic::detection_time_expired);
    update_timers();
}

void Initiator::go_down(Diagnostic diagnostic) {
    if (status_.state == State::up) {
        ++status_.down_events;
        status_.failures += diagnostic == Diagnostic::detection_time_expired ? 1 : 0;
    }
    status_.state = State::down;
    status_.diagnostic = diagnostic;
}

void Initiator::configure(const Timers& timers) {
    const Status before = status_;
    configured_ = timers;
    update_timers();
    // A new interval goes out at once, so that its echo announces the gap that follows it.
    has_news_ |= status_.advertised.desired_tx != before.advertised.desired_tx;
    // The silence so far was by the old timers; the next reply brings in a shorter time.
    status_.detection_time = std::max(status_.detection_time, before.detection_time);
}

void Initiator::update_timers() {
    Timers& own = status_.advertised;
    own = status_.state == State::up ? configured_ : slowed(configured_);
    own.required_rx = {};
    if (!status_.remote.heard()) {
        status_.tx_interval = own.desired_tx;
        status_.detection_time = {};
        return;
    }
    // A request states the interval in use, and its reply echoes that. Until one shows that our
    // faster packets have made the round trip, however long that is, the slower time still holds.
    const Timers& echoed = status_.remote.timers;
    own.desired_tx = std::max(own.desired_tx, echoed.required_rx);
    status_.tx_interval = own.desired_tx;
    status_.detection_time =
        Duration(std::max(status_.tx_interval, echoed.desired_tx)) * own.multiplier;
}

Packet Initiator::contents() const {
    return {.state = status_.state,
            .diagnostic = status_.diagnostic,
            .demand = true,
            .my_discriminator = status_.discriminator,
            .your_discriminator = target_,
            .timers = status_.advertised};
}

Packet Initiator::periodic_packet() {
    has_news_ = false;
    return contents();
}

Packet Initiator::final_packet() const {
    Packet packet = contents();
    packet.final = true;
    return packet;
}

}  // namespace pwoam::bfd
