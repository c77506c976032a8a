// SPDX-License-Identifier: BSD-3-Clause
// A ping as text for people. Each call throws if the JSON lacks what it shows.
#pragma once

#include <string>

#include "api/protocol.hpp"

namespace pwoam::shell::views {

class Ping {
public:
    std::string started(const api::Json& plan);
    // A line, or just a mark among the many probes of a sweep or of flows.
    std::string probe(const api::Json& ended_probe);
    std::string ended(const api::Json& result) const;

private:
    bool uses_marks_ = false;
    size_t marks_ = 0;
};

}  // namespace pwoam::shell::views
