// SPDX-License-Identifier: BSD-3-Clause
// Tells the service manager how the daemon is (sd_notify(3)). Without one, it does nothing.
#pragma once

#include <string>

#include "control/event_loop.hpp"
#include "control/node.hpp"

namespace pwoam {

class Supervisor {
public:
    // Says that the daemon is ready, and feeds the watchdog from then on.
    Supervisor(asio::io_context& io, control::Node& node);

    void reload();
    void stopping();

private:
    void report();
    std::string status() const;

    control::Node& node_;
    bool has_watchdog_ = false;
    control::Timer timer_;
};

}  // namespace pwoam
