// SPDX-License-Identifier: BSD-3-Clause
// Logs changes of state one by one while they are few, and as counts when they are many.
#pragma once

#include <map>
#include <string>

#include "control/event_loop.hpp"

namespace pwoam::control {

class ChangeLog {
public:
    // `kind` names what changes: "PW".
    ChangeLog(asio::io_context& io, std::string kind) : kind_(std::move(kind)), timer_(io) {}
    ~ChangeLog() { summarise(); }

    void note(std::string_view name, bool up, std::string_view reason);

private:
    void summarise();
    void end_period();

    std::string kind_;
    unsigned logged_ = 0;
    std::map<std::string, size_t, std::less<>> unlogged_up_;  // by reason
    std::map<std::string, size_t, std::less<>> unlogged_down_;
    Timer timer_;
};

}  // namespace pwoam::control
