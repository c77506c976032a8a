// SPDX-License-Identifier: BSD-3-Clause
// Pings on the slow path: it answers the peers', and runs the operators' and the periodic ones.
#pragma once

#include <memory>

#include "config/model.hpp"
#include "control/event_loop.hpp"
#include "control/ping_request.hpp"

namespace pwoam::control {

class Pw;
class Pws;

class Pings {
public:
    using Id = uint16_t;
    static constexpr size_t max_running = 64;

    struct Started {
        Id id;
        PingSetup setup;
    };

    // Takes over the callbacks of Pws.
    Pings(asio::io_context& io, Pws& pws);
    ~Pings();

    // To be called after each Pws::apply. `config` must exist until the next call.
    void apply(const config::Config& config);

    // Or why the ping is refused.
    tl::expected<Started, std::string> start(Pw& pw, const PingRequest& request,
                                             PingObserver observer);
    // False if no such ping runs.
    bool stop(Id id, std::string_view reason);

    // Of the messages that the workers passed on, by reason.
    const std::array<uint64_t, drop_count>& drops() const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::control
