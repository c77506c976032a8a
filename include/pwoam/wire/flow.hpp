// SPDX-License-Identifier: BSD-3-Clause
// A customer's flow, as the routers of the core see it when they choose among equal paths.
#pragma once

#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::wire {

struct Flow {
    IpAddress source;
    IpAddress destination;  // of the same family
    uint8_t protocol = 17;
    uint16_t source_port = 0;
    uint16_t destination_port = 0;
    MacAddress source_mac{{2, 0, 0, 0, 0, 1}};
    MacAddress destination_mac{{2, 0, 0, 0, 0, 2}};
    uint16_t vlan = 0;  // zero for no tag

    // The Ethernet and IP headers, and the ports.
    size_t headers_size() const;
    auto operator<=>(const Flow&) const = default;
};

// Pushes `size` bytes that look like the start of one of the flow's frames. If that is less than
// flow.headers_size(), they are cut short.
void push_flow_headers(Prepender& frame, const Flow& flow, size_t size);

// The flow label of an Ethernet frame (RFC 6391): a hash of its IP addresses, protocol and ports,
// or else of its MAC addresses.
uint32_t flow_label_of(Bytes frame);
// The same, for every frame of the flow.
uint32_t flow_label_of(const Flow& flow);

}  // namespace pwoam::wire
