// SPDX-License-Identifier: BSD-3-Clause
// What DPDK's af_packet driver leaves undone on its sockets, to which it gives no handle.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pwoam::datapath {

class PacketSockets {
public:
    PacketSockets() = default;
    // Finds this process's packet sockets on the interface, and stops them from receiving what
    // the kernel sends there. On a customer's port, that would go into the PW.
    explicit PacketSockets(const std::string& interface);

    // Frames that found the receive ring full, since the start.
    uint64_t missed();
    // An interface that goes down leaves an error on each socket, which would fail the next send.
    void clear_errors() const;

private:
    std::vector<int> sockets_;
    uint64_t missed_ = 0;
};

}  // namespace pwoam::datapath
