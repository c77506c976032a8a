// SPDX-License-Identifier: BSD-3-Clause
// An ATM or Frame Relay line. This is all that a card's driver would have to provide.
#pragma once

#include <tl/expected.hpp>

#include "config/model.hpp"
#include "control/event_loop.hpp"

namespace pwoam::control {

// A unit is one 53-byte cell, or one frame from its Q.922 address on, without FCS.
class Line {
public:
    virtual ~Line() = default;

    // False is a physical-layer alarm.
    virtual bool has_carrier() const = 0;
    // Never waits. False if the unit was not sent.
    virtual bool send(wire::Bytes unit) = 0;
    // Passes up at once the units that wait, so that our own pause is not taken for silence.
    virtual void drain() = 0;
    // Units that arrived and were lost for lack of room.
    virtual uint64_t overruns() const = 0;
    // Units that came from anywhere but the line's far end.
    virtual uint64_t strangers() const = 0;

    // A reload that keeps the line open. prepare() does all that can fail, and changes nothing
    // that shows. apply() calls neither of the callbacks.
    virtual tl::expected<void, std::string> prepare(const config::Link& next) = 0;
    virtual void apply(const config::Link& next) = 0;

    // Called from the event loop, or from drain(). Either may be empty.
    std::function<void(wire::Bytes unit)> on_unit;
    std::function<void()> on_carrier;
};

// The line of an emulator such as Dynamips: one unit to a UDP datagram.
tl::expected<std::unique_ptr<Line>, std::string> open_udp_line(asio::io_context& io,
                                                               const config::Link& link);

}  // namespace pwoam::control
