// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/sessions.hpp"

#include <fmt/format.h>

namespace pwoam::l2tp {
namespace {

using namespace std::chrono_literals;

constexpr Duration first_back_off = 1s;
constexpr Duration longest_back_off = 60s;
constexpr Duration answer_timeout = 120s;
constexpr uint16_t new_circuit = 0x02;
constexpr std::string_view awaiting_answer = "waiting for the peer to answer the call";

Message session_message(MessageType type, uint32_t local_id, uint32_t remote_id) {
    Message message(type);
    message.add32(AvpType::local_session, local_id).add32(AvpType::remote_session, remote_id);
    return message;
}

uint32_t sender_id(const Message& message) {
    return message.u32(AvpType::local_session).value_or(0);
}

bool is_mismatch(const Result& result) {
    return result.code == result::general_error || result.code == result::cdn::pw_type ||
           result.code == result::cdn::sequencing || result.code == result::cdn::mtu ||
           result.code == result::cdn::frame_relay_header;
}

}  // namespace

Sessions::Sessions(SessionIds& ids, Random random) : ids_(ids), random_(std::move(random)) {}

Sessions::~Sessions() {
    for (const auto& [id, session] : by_local_id_) {
        ids_.release(id);
    }
}

void Sessions::add(const signalling::Offer& offer) {
    Session& session = sessions_[offer.id];
    session.offer = offer;
    session.obstacle = awaiting_answer;
    queue_work(session);
    touch(session);
}

void Sessions::remove(uint32_t pw_id) {
    if (Session* session = find(pw_id)) {
        hang_up(*session, {result::cdn::administrative});
        sessions_.erase(pw_id);
    }
}

void Sessions::set_status(uint32_t pw_id, uint32_t status) {
    if (Session* session = find(pw_id)) {
        session->status = status;
        queue_work(*session);
    }
}

std::optional<Sessions::Change> Sessions::next_change() {
    while (!touched_.empty()) {
        Session* session = find(touched_.front());
        touched_.pop_front();
        if (session == nullptr) {
            continue;
        }
        session->touched = false;
        if (signalling::Binding binding = binding_of(*session); binding != session->reported) {
            session->reported = binding;
            return Change{session->offer.id, std::move(binding)};
        }
    }
    return std::nullopt;
}

signalling::Binding Sessions::binding_of(const Session& session) const {
    signalling::Binding binding{
        .obstacle = delivery_ == nullptr ? no_connection_ : session.obstacle,
        .control_word = session.offer.sublayer != signalling::Sublayer::none,
        .advertised = advertised(session.offer)};
    if (delivery_ == nullptr) {
        binding.loss = signalling::Loss::session;
    } else if (session.withdrawn && !session.refused_with) {
        binding.loss = signalling::Loss::withdrawn;
    }
    if (const auto& remote = session.remote) {
        binding.received = remote->vccv;
        binding.sbfd_target = remote->sbfd_target;
        binding.remote = {.mtu = remote->mtu,
                          .status = remote->status,
                          .control_word = remote->sublayer > signalling::Sublayer::none};
    }
    if (session.state == State::established) {
        binding.local_demux = session.local_id;
        binding.remote_demux = session.remote_id;
        binding.sequencing = session.offer.sequencing || session.remote->sequencing;
        binding.local_cookie = session.cookie;
        binding.remote_cookie = session.remote->cookie;
        binding.peer_udp_port = peer_udp_port_;
    }
    return binding;
}

void Sessions::connect(Delivery& delivery, uint16_t peer_udp_port) {
    delivery_ = &delivery;
    peer_udp_port_ = peer_udp_port;
    for (auto& [pw_id, session] : sessions_) {
        queue_work(session);
        touch(session);
    }
}

void Sessions::disconnect(const std::string& obstacle) {
    if (delivery_ == nullptr && obstacle == no_connection_) {
        return;
    }
    delivery_ = nullptr;
    no_connection_ = obstacle;
    for (auto& [pw_id, session] : sessions_) {
        end(session);
        session.obstacle = awaiting_answer;
        session.withdrawn = false;
        session.remote.reset();
        session.refused_with.reset();
        session.back_off = {};
    }
}

void Sessions::receive(const Message& message, Time now) {
    const MessageType type = message.type();
    if (type == MessageType::icrq) {
        on_request(message, now);
        return;
    }
    if (type == MessageType::ocrq) {
        send_disconnect(0, sender_id(message),
                        {result::cdn::no_facilities, 0, "no outgoing calls"});
        return;
    }
    // A message for a session that we have ended has crossed our CDN.
    if (Session* session = addressee(message)) {
        if (type == MessageType::cdn) {
            on_disconnect(*session, message, now);
        } else {
            on_progress(*session, message, now);
        }
    }
}

void Sessions::advance(Time now) {
    while (deadline() <= now) {
        Session& session = sessions_.at(agenda_.begin()->second);
        if (session.state == State::idle) {
            set_timer(session, never);
            queue_work(session);
        } else {
            hang_up(session, {result::cdn::state_error});
            retry_later(session, "the peer did not complete the call", now);
        }
    }
    while (delivery_ != nullptr && delivery_->has_room() && !work_.empty()) {
        Session* session = find(work_.front());
        work_.pop_front();
        if (session == nullptr) {
            continue;
        }
        session->has_work = false;
        if (session->state == State::idle && session->timer == never) {
            call(*session, now);
        } else if (session->remote_id != 0 && session->status != session->status_sent) {
            delivery_->send(status_message(MessageType::sli, *session));
        }
    }
}

Sessions::Session* Sessions::find(uint32_t pw_id) {
    const auto found = sessions_.find(pw_id);
    return found == sessions_.end() ? nullptr : &found->second;
}

Sessions::Session* Sessions::addressee(const Message& message) {
    // Until it has our ICRP, the peer can name a session only by its own ID.
    const uint32_t ours = message.u32(AvpType::remote_session).value_or(0);
    const auto& index = ours != 0 ? by_local_id_ : by_remote_id_;
    const auto found = index.find(ours != 0 ? ours : sender_id(message));
    return found == index.end() ? nullptr : found->second;
}

void Sessions::on_request(const Message& message, Time now) {
    const uint32_t remote_id = sender_id(message);
    const std::optional<uint32_t> pw_id = message.u32(AvpType::remote_end_id);
    Session* session = pw_id ? find(*pw_id) : nullptr;
    if (session == nullptr || remote_id == 0) {
        const auto refusal = check_avps(message, {AvpType::local_session, AvpType::remote_end_id});
        const Result unknown{result::cdn::no_such_pw, 0,
                             pw_id ? fmt::format("PW {} is not configured", *pw_id)
                                   : "the Remote End ID must have 4 bytes"};
        send_disconnect(0, remote_id, refusal ? refusal->result : unknown);
        return;
    }
    // Before the tie is decided, so that both ends learn of a mismatch.
    Terms terms;
    const std::optional<Refusal> refusal = read_terms(message, session->offer, terms);
    if (refusal) {
        send_disconnect(0, remote_id, refusal->result);
        // The terms of a call that we have accepted stand.
        if (session->state != State::established && session->state != State::wait_connect) {
            session->remote = terms;
            session->obstacle = refusal->cause;
            session->refused_with = refusal->result;
            touch(*session);
        }
        return;
    }
    if (!yields_to(*session, message, now)) {
        return;
    }
    begin(*session, State::wait_connect, now);
    set_remote_id(*session, remote_id);
    session->remote = terms;
    session->obstacle = "waiting for the peer to complete the call";
    session->refused_with.reset();
    Message reply = status_message(MessageType::icrp, *session);
    add_offer(reply, session->offer, session->cookie);
    delivery_->send(std::move(reply));
}

bool Sessions::yields_to(Session& session, const Message& request, Time now) {
    if (session.state != State::wait_reply) {
        hang_up(session, {result::cdn::state_error, 0, "replaced by a new call"});
        return true;
    }
    const std::optional<uint64_t> theirs = request.u64(AvpType::tie_breaker);
    if (!theirs) {
        // Such a peer may not know that it has lost.
        send_disconnect(0, sender_id(request), {result::cdn::lost_tie});
        return false;
    }
    if (*theirs > session.tie_breaker) {
        return false;
    }
    hang_up(session, {result::cdn::lost_tie});
    if (*theirs == session.tie_breaker) {
        retry_later(session, std::string(awaiting_answer), now);
        return false;
    }
    return true;
}

void Sessions::on_progress(Session& session, const Message& message, Time now) {
    const MessageType type = message.type();
    if (type == MessageType::sli || type == MessageType::wen) {
        const std::optional<uint16_t> status = message.u16(AvpType::circuit_status);
        if (const auto refusal = check_avps(message, {})) {
            refuse(session, *refusal, now);
        } else if (status && session.remote) {
            session.remote->status = from_circuit_status(*status);
            touch(session);
        }
        return;
    }
    const bool is_reply =
        type == MessageType::icrp && session.state == State::wait_reply && sender_id(message) != 0;
    if (is_reply) {
        set_remote_id(session, sender_id(message));
        session.remote.emplace();
    } else if (type != MessageType::iccn || session.state != State::wait_connect) {
        refuse(
            session,
            {{result::cdn::state_error}, fmt::format("the peer sent an unexpected {}", name(type))},
            now);
        return;
    }
    if (const auto refusal = read_terms(message, session.offer, *session.remote)) {
        refuse(session, *refusal, now);
        return;
    }
    if (is_reply) {
        delivery_->send(status_message(MessageType::iccn, session));
    }
    establish(session);
}

void Sessions::on_disconnect(Session& session, const Message& message, Time now) {
    const Result result = message.result().value_or(Result{});
    const bool was_up = session.state == State::established;
    end(session);
    // A peer that has closed a session refuses our calls too, for as long as its reason lasts.
    session.withdrawn = (was_up || session.withdrawn || result.code == result::cdn::carrier_lost) &&
                        !is_mismatch(result);
    // If the peer objects to what we object to, our own account has both values.
    const auto& ours = session.refused_with;
    if (ours && ours->code == result.code && ours->error == result.error) {
        retry_later(session, session.obstacle, now);
        return;
    }
    session.remote.reset();
    session.refused_with.reset();
    retry_later(session,
                fmt::format("the peer {} the session: {}", was_up ? "closed" : "refused",
                            describe(result, MessageType::cdn)),
                now);
}

void Sessions::call(Session& session, Time now) {
    begin(session, State::wait_reply, now);
    session.tie_breaker = random_();
    Message request = status_message(MessageType::icrq, session);
    request.add32(AvpType::serial_number, ++serial_number_)
        .add16(AvpType::pw_type, session.offer.type)
        .add32(AvpType::remote_end_id, session.offer.id)
        .add64(AvpType::tie_breaker, session.tie_breaker);
    add_offer(request, session.offer, session.cookie);
    delivery_->send(std::move(request));
}

void Sessions::begin(Session& session, State state, Time now) {
    session.state = state;
    session.local_id = ids_.take(random_);
    by_local_id_[session.local_id] = &session;
    session.cookie = {.size = session.offer.cookie_size};
    const uint64_t bits = random_();
    std::memcpy(session.cookie.bytes.data(), &bits, session.cookie.size);
    set_timer(session, now + answer_timeout);
}

void Sessions::establish(Session& session) {
    session.state = State::established;
    session.obstacle.clear();
    session.withdrawn = false;
    session.refused_with.reset();
    session.back_off = {};
    ++bound_;
    set_timer(session, never);
    touch(session);
}

void Sessions::refuse(Session& session, const Refusal& refusal, Time now) {
    hang_up(session, refusal.result);
    session.refused_with = refusal.result;
    retry_later(session, refusal.cause, now);
}

void Sessions::hang_up(Session& session, const Result& result) {
    if (session.state != State::idle) {
        send_disconnect(session.local_id, session.remote_id, result);
    }
    end(session);
}

void Sessions::end(Session& session) {
    bound_ -= session.state == State::established ? 1 : 0;
    session.state = State::idle;
    ids_.release(session.local_id);
    by_local_id_.erase(std::exchange(session.local_id, 0));
    by_remote_id_.erase(std::exchange(session.remote_id, 0));
    set_timer(session, never);
    touch(session);
}

void Sessions::retry_later(Session& session, std::string obstacle, Time now) {
    session.obstacle = std::move(obstacle);
    session.back_off = std::clamp(2 * session.back_off, first_back_off, longest_back_off);
    set_timer(session, now + session.back_off);
}

void Sessions::set_remote_id(Session& session, uint32_t id) {
    session.remote_id = id;
    by_remote_id_[id] = &session;
}

void Sessions::send_disconnect(uint32_t local_id, uint32_t remote_id, const Result& result) {
    delivery_->send(session_message(MessageType::cdn, local_id, remote_id).add(result));
}

Message Sessions::status_message(MessageType type, Session& session) {
    const bool is_new = type == MessageType::icrq || type == MessageType::icrp;
    Message message = session_message(type, session.local_id, session.remote_id);
    message.add16(AvpType::circuit_status,
                  to_circuit_status(session.status) | (is_new ? new_circuit : 0));
    session.status_sent = session.status;
    return message;
}

void Sessions::set_timer(Session& session, Time when) {
    agenda_.erase({session.timer, session.offer.id});
    session.timer = when;
    if (when != never) {
        agenda_.emplace(when, session.offer.id);
    }
}

void Sessions::queue_work(Session& session) {
    if (!std::exchange(session.has_work, true)) {
        work_.push_back(session.offer.id);
    }
}

void Sessions::touch(Session& session) {
    if (!std::exchange(session.touched, true)) {
        touched_.push_back(session.offer.id);
    }
}

}  // namespace pwoam::l2tp
