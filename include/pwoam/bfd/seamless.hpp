// SPDX-License-Identifier: BSD-3-Clause
// Seamless BFD (RFC 7880): a stateless reflector, and an initiator that probes it.
#pragma once

#include "pwoam/bfd/session.hpp"

namespace pwoam::bfd {

inline constexpr uint16_t seamless_port = 7784;

struct Reflector {
    uint32_t discriminator = 0;  // zero for no reflector
    Interval min_interval = bfd::min_interval;
    bool in_service = true;

    // Takes a request that parse() accepted.
    Drop check(const Packet& request) const;
    Packet answer(const Packet& request) const;

    bool operator==(const Reflector&) const = default;
};

// Its owner drives it as it would a Session. It is Down or Up. Of `timers`, required_rx is not
// used.
class Initiator {
public:
    Initiator(uint32_t discriminator, uint32_t target, const Timers& timers);

    Drop receive(const Packet& reply, bool may_start = true);
    void expire();
    void configure(const Timers& timers);

    Packet periodic_packet();
    Packet final_packet() const;

    const Status& status() const { return status_; }
    bool has_news() const { return has_news_; }
    bool is_steady() const { return status_.state == State::up && !has_news_; }
    Packet contents() const;

private:
    void go_down(Diagnostic diagnostic);
    void update_timers();

    Status status_;
    Timers configured_;
    uint32_t target_;
    bool has_news_ = true;
};

}  // namespace pwoam::bfd
