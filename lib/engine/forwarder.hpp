// SPDX-License-Identifier: BSD-3-Clause
// Customer frames, between an Ethernet attachment circuit and its PW (RFC 4448, RFC 4719).
#pragma once

#include "classifier.hpp"
#include "session_table.hpp"

namespace pwoam::engine {

// Both directions rewrite the frame in place and, unless they drop it, set it to be forwarded.
class Forwarder {
public:
    Forwarder(const Classifier& classifier, SessionTable& sessions, Counters& counters)
        : classifier_(classifier), sessions_(sessions), counters_(counters) {}

    Drop into_pw(Slot slot, Frame& frame);
    // `payload` starts at the control word or sublayer, if the PW has one.
    Drop out_of_pw(Slot slot, Frame& frame, wire::Bytes payload);

    // For any frame that is ready to leave.
    Drop send(Frame& frame, std::span<uint8_t> bytes, uint8_t port) const;

private:
    const Classifier& classifier_;
    SessionTable& sessions_;
    Counters& counters_;
};

}  // namespace pwoam::engine
