// SPDX-License-Identifier: BSD-3-Clause
// Pings on the slow path: it answers the peers', and runs the operators' and the periodic ones.
#pragma once

#include <memory>

#include "config/model.hpp"
#include "control/event_loop.hpp"

namespace pwoam::control {

class Pws;

class Pings {
public:
    // Takes over Pws::on_message and Pws::on_stop.
    Pings(asio::io_context& io, Pws& pws);
    ~Pings();

    // To be called after each Pws::apply. `config` must exist until the next call.
    void apply(const config::Config& config);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::control
