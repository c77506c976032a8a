// SPDX-License-Identifier: BSD-3-Clause
// Picks out the CFM frames that end at a circuit's MEP (IEEE 802.1Q clause 19.2). Those of higher
// levels, and those behind a customer's own tag, are data.
#pragma once

#include "policer.hpp"
#include "pwoam/limits.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "table.hpp"

namespace pwoam::engine {

class MepFilter {
public:
    explicit MepFilter(TableMemory& memory) : meps_(memory, limits::open_ports * vlans) {}

    void set(const SetMep& command) {
        meps_[command.circuit.port * vlans + command.circuit.vlan] = {
            {}, command.rate, command.levels};
    }

    // The frame is as it is on the port, and has at least an Ethernet header.
    bool ends_here(uint8_t port, wire::Bytes frame) const {
        const size_t size =
            wire::ethernet_header_size + (is_tagged(frame) ? wire::vlan_tag_size : 0);
        return frame.size() > size && wire::load16(&frame[size - 2]) == wire::ethertype::cfm &&
               frame[size] >> 5 < meps_[index_of(port, frame)].levels;
    }

    // For a frame from a customer that ends here. A circuit's flood uses up its own allowance, and
    // that of many circuits their port's.
    Drop deliver(Frame& frame, Time now) {
        static constexpr Rate port_rate = Rate::of(50'000, 4096);
        Mep& mep = meps_[index_of(frame.port, frame.bytes())];
        if (!mep.policer.admit(Rate::of(mep.rate, mep.rate / 4 + 32), now) ||
            !ports_[frame.port].admit(port_rate, now)) {
            return Drop::policed_cfm;
        }
        frame.verdict = Verdict::to_host;
        return Drop::none;
    }

private:
    static constexpr size_t vlans = 4096;

    struct Mep {
        Policer policer;
        uint16_t rate;
        uint8_t levels;
    };

    static bool is_tagged(wire::Bytes frame) {
        return wire::ethertype::is_vlan(wire::load16(&frame[wire::macs_size]));
    }
    static size_t index_of(uint8_t port, wire::Bytes frame) {
        return port * vlans +
               (is_tagged(frame) ? wire::load16(&frame[wire::ethernet_header_size]) % vlans : 0);
    }

    Table<Mep> meps_;
    std::array<Policer, limits::open_ports> ports_{};
};

}  // namespace pwoam::engine
