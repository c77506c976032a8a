// SPDX-License-Identifier: BSD-3-Clause
// The sessions with one peer: a PW's offer goes in, and its binding comes out. Both ends call, and
// a tie decides whose call stands (RFC 3931 sections 5.4.4 and 7.3).
#pragma once

#include <unordered_map>

#include "pwoam/l2tp/delivery.hpp"
#include "pwoam/l2tp/session_ids.hpp"
#include "pwoam/l2tp/terms.hpp"

namespace pwoam::l2tp {

class Sessions {
public:
    struct Change {
        uint32_t pw_id;
        signalling::Binding binding;
    };

    Sessions(SessionIds& ids, Random random);
    Sessions(const Sessions&) = delete;
    Sessions& operator=(const Sessions&) = delete;
    ~Sessions();

    // A PW is known by its offer's ID, which is its Remote End ID.
    void add(const signalling::Offer& offer);
    void remove(uint32_t pw_id);
    void set_status(uint32_t pw_id, uint32_t status);
    // The next binding that is new or has changed.
    std::optional<Change> next_change();
    size_t size() const { return sessions_.size(); }
    size_t bound() const { return bound_; }

    // For the control connection. `delivery` must last until disconnect().
    void connect(Delivery& delivery, uint16_t peer_udp_port);
    void disconnect(const std::string& obstacle);
    void receive(const Message& message, Time now);
    // Calls and reports status, as far as the window allows. What has to wait is not yet a message,
    // so a circuit that flaps cannot fill the queue.
    void advance(Time now);
    Time deadline() const { return agenda_.empty() ? never : agenda_.begin()->first; }

private:
    enum class State { idle, wait_reply, wait_connect, established };

    struct Session {
        signalling::Offer offer;
        uint32_t status = 0;
        uint32_t status_sent = 0;
        State state = State::idle;
        uint32_t local_id = 0;
        uint32_t remote_id = 0;
        uint64_t tie_breaker = 0;
        signalling::Cookie cookie;
        std::optional<Terms> remote;
        std::string obstacle;
        bool withdrawn = false;              // by the peer's CDN, and not for a mismatch
        std::optional<Result> refused_with;  // our answer to the peer's last offer, if it was no
        Time timer = never;                  // when to call again, or to give up waiting
        Duration back_off{};
        bool has_work = false;
        bool touched = false;
        std::optional<signalling::Binding> reported;
    };

    Session* find(uint32_t pw_id);
    Session* addressee(const Message& message);
    signalling::Binding binding_of(const Session& session) const;

    void on_request(const Message& message, Time now);
    void on_progress(Session& session, const Message& message, Time now);
    void on_disconnect(Session& session, const Message& message, Time now);
    bool yields_to(Session& session, const Message& request, Time now);

    void call(Session& session, Time now);
    void begin(Session& session, State state, Time now);
    void establish(Session& session);
    void refuse(Session& session, const Refusal& refusal, Time now);
    void hang_up(Session& session, const Result& result);
    void end(Session& session);
    void retry_later(Session& session, std::string obstacle, Time now);
    void set_remote_id(Session& session, uint32_t id);
    void send_disconnect(uint32_t local_id, uint32_t remote_id, const Result& result);
    static Message status_message(MessageType type, Session& session);

    void set_timer(Session& session, Time when);
    void queue_work(Session& session);
    void touch(Session& session);

    SessionIds& ids_;
    Random random_;
    Delivery* delivery_ = nullptr;
    uint16_t peer_udp_port_ = wire::l2tp::udp_port;
    std::string no_connection_;  // every PW's obstacle while there is none
    uint32_t serial_number_ = 0;
    size_t bound_ = 0;

    std::map<uint32_t, Session> sessions_;
    std::unordered_map<uint32_t, Session*> by_local_id_;
    std::unordered_map<uint32_t, Session*> by_remote_id_;
    // These three hold PW IDs.
    std::set<std::pair<Time, uint32_t>> agenda_;
    std::deque<uint32_t> work_;
    std::deque<uint32_t> touched_;
};

}  // namespace pwoam::l2tp
