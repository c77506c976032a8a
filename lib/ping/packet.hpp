// SPDX-License-Identifier: BSD-3-Clause
// Whole IP packets, in buffers of their own.
#pragma once

#include "pwoam/wire/ip.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::ping {

wire::Buffer ip_packet(const wire::IpHeader& header, uint8_t protocol, wire::Bytes payload);
wire::Buffer udp_packet(const wire::IpHeader& header, uint16_t source_port,
                        uint16_t destination_port, wire::Bytes payload);

// Adds the Router Alert option for MPLS OAM to a packet that has no options.
void add_router_alert(wire::Buffer& packet);

}  // namespace pwoam::ping
