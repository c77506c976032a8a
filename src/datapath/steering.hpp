// SPDX-License-Identifier: BSD-3-Clause
// rte_flow rules that put a PW's frames in the receive queue of the worker that owns it. They only
// save the hand-off: whichever worker reads a frame still finds its owner and passes it on.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace pwoam::datapath {

// The kinds of frame, by name, whose rules a device took and refused. Both are empty if its
// driver has no rte_flow, or if it has one queue.
struct Steering {
    std::vector<std::string_view> taken;
    std::vector<std::string_view> refused;
};

// For a started device. Each kind of frame gets all of its rules or none. The PWs of a worker that
// has no queue are spread over those that have one.
Steering steer_to_owners(uint16_t ethdev, unsigned queues, unsigned workers);

// To be called before the device stops: drivers differ in whether rules outlive that.
void stop_steering(uint16_t ethdev);

}  // namespace pwoam::datapath
