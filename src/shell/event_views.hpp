// SPDX-License-Identifier: BSD-3-Clause
// Events and a PW's history as text.
#pragma once

#include "shell/views.hpp"

namespace pwoam::shell::views {

// Prints the date above the first event of each day.
class EventTable {
public:
    // With `shows_gaps`, it says how many events are missing between two.
    explicit EventTable(bool shows_gaps = false);

    std::string format(const std::vector<Json>& events);

private:
    Table table_;
    bool shows_gaps_;
    uint64_t last_sequence_ = 0;
    std::string day_;
};

std::string events(const Json& result, bool filtered);
std::string history(const Json& result);
// The part of a PW's page.
std::string history_fields(const Json& pw);

}  // namespace pwoam::shell::views
