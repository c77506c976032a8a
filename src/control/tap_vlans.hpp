// SPDX-License-Identifier: BSD-3-Clause
// The kernel sees all the core VLANs of a port as one untagged link. This takes the tags off, and
// chooses those to put back.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::control {

class TapVlans {
public:
    using Vlans = std::vector<uint16_t>;  // outermost first

    // Frames for a peer or its next hop leave on the peer's VLANs.
    void assign(const wire::IpAddress& address, const Vlans& vlans);
    // Zero stands for untagged frames.
    std::set<uint16_t> outer_vlans() const;

    // Tags that are no peer's stay on. Valid until the next call.
    wire::Bytes untag(wire::Bytes frame);
    // A frame for an unknown station is sent once on each peer's VLANs.
    void tag(wire::Bytes frame, const std::function<void(wire::Bytes)>& send);

private:
    bool all_untagged() const { return in_use_.empty() || in_use_.rbegin()->empty(); }
    const Vlans* vlans_for(wire::Bytes frame) const;
    wire::Bytes rebuild(wire::Bytes frame, size_t old_tags, const Vlans& new_tags);

    std::set<Vlans> in_use_;
    std::map<wire::IpAddress, Vlans> by_address_;
    std::map<wire::MacAddress, Vlans> learnt_;
    std::vector<uint8_t> rebuilt_;
};

}  // namespace pwoam::control
