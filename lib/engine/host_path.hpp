// SPDX-License-Identifier: BSD-3-Clause
// Frames between a port and the kernel's mirror of it, policed in both directions.
#pragma once

#include <bitset>

#include "classifier.hpp"
#include "policer.hpp"

namespace pwoam::engine {

class HostPath {
public:
    HostPath(const Classifier& classifier, Counters& counters)
        : classifier_(classifier), counters_(counters) {}

    void set_vlan(const SetHostVlan& command) {
        ports_[command.port].vlans[command.vlan] = command.mirrored;
    }

    // For a frame from the core that reached no PW. Returns `refusal` unless it is the kernel's.
    Drop to_host(Frame& frame, const Classified& found, Drop refusal, Time now);
    Drop from_host(uint8_t port, wire::Bytes bytes, Frame& frame, Time now);

private:
    // Each kind has an allowance of its own, so that a flood of one cannot cost us a next hop or
    // a signalling session.
    enum Kind : uint8_t { neighbour, tcp, l2tp, other, kinds };
    using Policers = std::array<Policer, kinds>;

    struct Port {
        std::bitset<4096> vlans;
        Policers inbound;
        Policers outbound;
    };

    static Kind kind_of(wire::Bytes frame);
    static bool admit(Policers& policers, wire::Bytes frame, Time now);

    const Classifier& classifier_;
    Counters& counters_;
    std::array<Port, limits::open_ports> ports_{};
};

}  // namespace pwoam::engine
