// SPDX-License-Identifier: BSD-3-Clause
// The captures that run: each follows a PW by name, through any sessions that it has.
#pragma once

#include <tl/expected.hpp>

#include "control/event_loop.hpp"
#include "datapath/orders.hpp"

namespace pwoam::datapath {
class Datapath;
}

namespace pwoam::control {

class Pw;
class Pws;
class Sessions;
struct Session;

class Captures {
public:
    using Id = uint64_t;
    static constexpr uint32_t max_frames = 100'000;
    // Bounds what waits in the daemon for a client that does not read.
    static constexpr size_t max_bytes = size_t{16} << 20;

    struct Frame {
        Duration unix_time;
        bool sent;
        std::vector<uint8_t> bytes;
    };
    struct Totals {
        uint32_t frames = 0;
        uint64_t lost = 0;
    };
    struct Listener {
        std::function<void(std::span<const Frame>, Totals)> on_frames;
        // `stopped` is empty once the count is reached.
        std::function<void(Totals, std::string_view stopped)> on_end;
    };

    Captures(asio::io_context& io, datapath::Datapath& datapath, Sessions& sessions, Pws& pws);

    // The tap is in place on return; the listener is called only later.
    tl::expected<Id, std::string> start(const Pw& pw, uint32_t count, Listener listener);
    // Does nothing for a capture that has ended.
    void stop(Id id, std::string_view why);

private:
    struct Capture {
        Id id;
        uint8_t index;
        std::string name;
        uint32_t count;
        Listener listener;
        // From the workers' clock. Fixed, so that setting the wall clock distorts no interval.
        Duration to_unix_time;
        Totals totals;
        size_t bytes = 0;
        std::vector<Frame> waiting;
    };

    void follow(const Capture& capture, const Session& session);
    // Returns whether more may wait.
    bool collect();
    void report(Capture& capture);
    void poll();
    void poll_after(Duration delay);

    datapath::Datapath& datapath_;
    Pws& pws_;
    std::array<std::optional<Capture>, datapath::max_captures> running_;
    Id last_id_ = 0;
    Timer timer_;
};

}  // namespace pwoam::control
