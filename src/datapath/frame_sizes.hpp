// SPDX-License-Identifier: BSD-3-Clause
// How much room frames of an MTU need.
#pragma once

#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::datapath {

// What DPDK's usual 2 KB buffers can hold: a full customer frame under any tunnel.
inline constexpr uint16_t default_mtu = 1900;

// One frame of af_packet's ring, with the kernel's header. It must divide or fill whole pages.
constexpr size_t packet_slot_size(size_t mtu) {
    constexpr size_t page = 4096;
    return mtu <= default_mtu ? page / 2 : (mtu + vccv::max_headers_size + page) / page * page;
}

// Takes a whole slot, and an OAM message of the MTU's size behind its headers.
constexpr size_t buffer_size(size_t mtu) {
    return std::max<size_t>(packet_slot_size(mtu), default_mtu + vccv::max_headers_size);
}

}  // namespace pwoam::datapath
