// SPDX-License-Identifier: BSD-3-Clause
// The slow path's record of every session on the workers: it allots slots and discriminators,
// takes the workers' reports, and sees retired sessions out.
#pragma once

#include <unordered_map>

#include "control/event_loop.hpp"
#include "control/profiles.hpp"
#include "control/views.hpp"

namespace pwoam::control {

class Pw;

struct SessionSpec {
    Profiles::Handle profile;
    uint32_t local_demux = 0;
    uint32_t remote_demux = 0;
    bfd::Timers timers;
    engine::PwSettings pw;
    uint32_t sbfd_target = 0;  // zero for no initiator
    bfd::Timers sbfd_timers;

    bool operator==(const SessionSpec&) const = default;
    // Whether a running session can take on `next` without starting anew.
    bool can_become(const SessionSpec& next) const;
};

struct Session {
    BfdView view() const {
        return {status, last_detection, is_initiator ? std::string_view() : spec.profile->keychain};
    }

    SessionSpec spec;
    engine::SessionId id;
    uint8_t worker = 0;
    bool is_initiator = false;
    bool retired = false;
    Pw* pw = nullptr;  // null for plain IP BFD, and once retired
    Session* initiator = nullptr;
    Time retired_until;
    // An initiator that joins a running PW is no witness against it until it has had its chance.
    bool on_probation = false;
    uint32_t stall_ms = 0;  // the stall of ours that explains its latest failure, or zero
    // As last reported.
    bfd::Status status;
    Duration last_detection{};
};

class Sessions {
public:
    Sessions(asio::io_context& io, datapath::Datapath& datapath);

    // The session stays at its address until it is retired.
    Session& add(const SessionSpec& spec, Pw* pw = nullptr);
    void update(Session& session, const SessionSpec& spec);
    // The session tells its peer AdminDown for a detection time (RFC 5880 section 6.8.16), and
    // then goes. A new session towards the same far end cuts that short. Without `linger` it says
    // so only once: the far end is no longer ours to send to.
    void retire(Session& session, bool linger = true);
    // Waits until the peers of the retired sessions have left Up, or have had a second chance to,
    // and removes those sessions.
    void finish_retiring();
    // Bounds the tables, however quickly reloads follow each other.
    void limit_retired();

    // Takes the reports and messages that wait.
    void poll();

    size_t count_on(unsigned worker) const;
    DownEvents pw_down_events() const { return pw_down_events_; }
    DownEvents sbfd_down_events() const { return sbfd_down_events_; }

    // None of these is called for a retired session.
    std::function<void(const Session&)> before_pw_session;  // reaches its worker
    std::function<void(Pw&)> on_pw_report;
    std::function<void(const Session&)> on_peer_report;
    std::function<void(Pw*, const datapath::Message&)> on_message;

private:
    struct WorkerSlots {
        std::vector<std::unique_ptr<Session>> sessions{1};  // slot 0 is not used
        std::vector<engine::Slot> free;
    };
    // What a session is to its peer.
    struct FarEnd {
        wire::IpAddress address;
        wire::IpAddress local_address;  // of plain IP BFD only
        engine::Transport transport;
        bool l2tp;
        uint32_t demux;

        bool operator==(const FarEnd&) const = default;
    };
    struct FarEndHash {
        size_t operator()(const FarEnd& end) const;
    };

    static FarEnd far_end_of(const SessionSpec& spec);
    uint32_t next_discriminator();
    Session& allot(unsigned worker, const SessionSpec& spec, Pw* pw);
    Session* find(unsigned worker, engine::SessionId id) const;
    void attach_circuit(const Session& session, bool attached);
    void add_initiator(Session& session);
    void remove_initiator(Session& session);
    void end_probations();
    void send_farewells();
    void remove(Session& session);
    void remove_retired(Time until);
    void await_reports();
    void take_reports();
    void take(unsigned worker, const engine::Report& report);
    void explain_failure(Session& session, Duration stall);

    datapath::Datapath& datapath_;
    std::vector<WorkerSlots> workers_;
    std::unordered_map<FarEnd, Session*, FarEndHash> retired_;
    bool farewells_unsent_ = false;
    Time next_stall_warning_;
    std::multimap<Time, std::pair<unsigned, engine::SessionId>> probations_;
    uint32_t generation_ = 0;
    uint32_t discriminator_counter_;
    uint32_t discriminator_key_;
    DownEvents pw_down_events_;
    DownEvents sbfd_down_events_;
    Watch wakeup_;
    Timer report_timer_;
    Timer retirement_timer_;
};

}  // namespace pwoam::control
