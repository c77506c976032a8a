// SPDX-License-Identifier: BSD-3-Clause
// Customer frames, between a PW and its Ethernet circuit (RFC 4448, RFC 4719) or the slow path.
#pragma once

#include "classifier.hpp"
#include "mep_filter.hpp"
#include "session_table.hpp"

namespace pwoam::engine {

// Both directions rewrite the frame in place and, unless they drop it, set it to be forwarded.
class Forwarder {
public:
    Forwarder(const Classifier& classifier, const MepFilter& meps, SessionTable& sessions,
              Counters& counters)
        : classifier_(classifier), meps_(meps), sessions_(sessions), counters_(counters) {}

    Drop into_pw(Slot slot, Frame& frame);
    // `payload` starts at the control word or sublayer, if the PW has one.
    Drop out_of_pw(Slot slot, Frame& frame, wire::Bytes payload);

    // The same for a PW whose circuit is on the slow path. A message is as Envelope describes it.
    Drop from_slow_path(Slot slot, wire::Bytes message, Frame& frame);
    Drop to_slow_path(Slot slot, Frame& frame, wire::Bytes payload, Time now);

    // For any frame that is ready to leave.
    Drop send(Frame& frame, std::span<uint8_t> bytes, uint8_t port) const;

private:
    Drop send_into_pw(Slot slot, Frame& frame, wire::Prepender& payload, uint8_t flags);

    const Classifier& classifier_;
    const MepFilter& meps_;
    SessionTable& sessions_;
    Counters& counters_;
    Policer all_relayed_;
};

}  // namespace pwoam::engine
