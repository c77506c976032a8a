// SPDX-License-Identifier: BSD-3-Clause
// The slow path's record of every session on the workers: it allots slots and discriminators,
// takes the workers' reports, and sees retired sessions out.
#pragma once

#include <unordered_map>

#include "control/event_loop.hpp"
#include "control/profiles.hpp"
#include "control/views.hpp"

namespace pwoam::control {

struct SessionSpec {
    Profiles::Handle profile;
    uint32_t local_label = 0;
    uint32_t remote_label = 0;
    bfd::Timers timers;

    bool operator==(const SessionSpec&) const = default;
    // Whether a running session can take on `next` without starting anew.
    bool can_become(const SessionSpec& next) const;
};

struct Session {
    SessionSpec spec;
    unsigned worker = 0;
    engine::SessionId id;
    BfdView bfd;                      // as last reported
    std::function<void()> on_report;  // empty once retired
    Time retired_until;
};

class Sessions {
public:
    Sessions(asio::io_context& io, datapath::Datapath& datapath);

    // The session stays at its address until it is retired.
    Session& add(const SessionSpec& spec, std::function<void()> on_report);
    void update(Session& session, const SessionSpec& spec);
    // The session tells its peer AdminDown for a detection time (RFC 5880 section 6.8.16), and
    // then goes. A new session towards the same far end cuts that short.
    void retire(Session& session);
    // Waits until the peers of the retired sessions have left Up, or have had a second chance to,
    // and removes those sessions.
    void finish_retiring();
    // Bounds the tables, however quickly reloads follow each other.
    void limit_retired();

    size_t count_on(unsigned worker) const;
    DownEvents pw_down_events() const { return pw_down_events_; }

private:
    struct WorkerSlots {
        std::vector<std::unique_ptr<Session>> sessions{1};  // slot 0 is not used
        std::vector<engine::Slot> free;
    };
    // What a session is to its peer.
    struct FarEnd {
        wire::IpAddress address;
        engine::Transport transport;
        uint32_t label;

        bool operator==(const FarEnd&) const = default;
    };
    struct FarEndHash {
        size_t operator()(const FarEnd& end) const;
    };

    static FarEnd far_end_of(const SessionSpec& spec);
    uint32_t next_discriminator();
    void send_farewells();
    void remove(Session& session);
    void remove_retired(Time until);
    void await_reports();
    void take_reports();
    void take(unsigned worker, const engine::Report& report);

    datapath::Datapath& datapath_;
    std::vector<WorkerSlots> workers_;
    std::unordered_map<FarEnd, Session*, FarEndHash> retired_;
    bool farewells_unsent_ = false;
    uint32_t generation_ = 0;
    uint32_t discriminator_counter_;
    uint32_t discriminator_key_;
    DownEvents pw_down_events_;
    Watch wakeup_;
    Timer report_timer_;
    Timer retirement_timer_;
};

}  // namespace pwoam::control
