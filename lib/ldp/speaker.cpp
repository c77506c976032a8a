// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ldp/speaker.hpp"

#include <fmt/format.h>

#include "pwoam/text.hpp"

namespace pwoam::ldp {
namespace {

using namespace std::chrono_literals;

constexpr Duration retry_delay = 1s;
constexpr Duration connect_timeout = 5s;
constexpr Duration init_timeout = 15s;
// After a rejected Initialization (RFC 5036 section 2.5.3).
constexpr Duration min_back_off = 15s;
constexpr Duration max_back_off = 2min;
constexpr uint16_t max_pdu_meaning_default = 255;

}  // namespace

std::string_view name(State state) {
    constexpr std::array names{"no-hello", "connecting", "initializing", "operational"};
    return names.at(static_cast<size_t>(state));
}

Speaker::Speaker(const Settings& settings, LabelAllocator& labels)
    : settings_(settings),
      pws_(labels, [this](Message message) { send(std::move(message)); }),
      output_({settings.lsr_id}) {
    set_error({});
}

void Speaker::reconfigure(const Settings& settings, Time now) {
    if (settings.lsr_id != settings_.lsr_id) {
        clear("our LSR ID changed", now);
    }
    if (adjacency_ && settings.hello_hold != settings_.hello_hold) {
        adjacency_->heard = now;  // the peer has yet to learn of a shorter time
    }
    settings_ = settings;
    hello_sent_.reset();
}

void Speaker::connected(Time now) {
    if (has_connection()) {
        end_session("the peer opened a new connection", now);
    }
    phase_ = Phase::awaiting_init;
    must_close_ = false;
    input_ = PduStream(default_max_pdu);
    output_ = PduWriter({settings_.lsr_id});
    expiry_ = now + init_timeout;
    if (is_active() && adjacency_) {
        send_init();
    } else if (is_active()) {
        end_session("connected without a Hello from the peer", now);  // we lack its LDP ID
    } else if (!adjacency_) {
        hello_sent_.reset();
    }
}

void Speaker::receive(wire::Bytes bytes, Time now) {
    if (!has_connection()) {
        return;
    }
    input_.append(bytes);
    read_stream(now);
    // A connection can overtake its Hello, so an Initialization may wait for one.
    if (has_connection() && !adjacency_ && input_.pending() > 2 * default_max_pdu) {
        fail({Code::no_hello, "the peer connected without a Hello"}, now);
    }
}

void Speaker::disconnected(std::string cause, Time now) {
    if (phase_ != Phase::idle) {
        end_session(std::move(cause), now);
    }
}

void Speaker::clear(std::string cause, Time now) {
    fail({Code::shutdown, std::move(cause)}, now);
    back_off_ = {};
    failed_starts_ = 0;
    next_attempt_ = std::min(next_attempt_, now + retry_delay);
}

Actions Speaker::poll(Time now) {
    check_timers(now);
    Actions actions{.bindings = pws_.settle(now)};
    const bool may_dial = phase_ == Phase::idle && adjacency_ && is_active();
    if (may_dial && now >= next_attempt_) {
        phase_ = Phase::dialling;
        expiry_ = now + connect_timeout;
        hello_sent_.reset();  // the peer takes a connection only after a Hello
        actions.connect = true;
    }
    if (now >= next_hello()) {
        hello_sent_ = now;
        actions.hello = make_hello();
    }
    actions.stream = output_.take();
    actions.close = std::exchange(must_close_, false);
    const Time next_dial = may_dial ? next_attempt_ : Time::max();
    actions.deadline = std::min({next_hello(), adjacency_expiry(), pws_.deadline(now),
                                 phase_ == Phase::idle ? next_dial : expiry_,
                                 phase_ == Phase::operational ? next_keepalive_ : Time::max()});
    return actions;
}

void Speaker::check_timers(Time now) {
    if (now >= adjacency_expiry()) {
        const std::string cause = "no Hello for " + format_duration(hello_hold());
        fail({Code::hold_expired, cause}, now);
        adjacency_.reset();
        set_error(cause);
    }
    if (phase_ != Phase::idle && now >= expiry_) {
        if (phase_ == Phase::dialling) {
            end_session("no answer on TCP port 646; do the passwords match?", now);
        } else if (!adjacency_) {
            fail({Code::no_hello, "the peer connected without a Hello"}, now);
        } else if (phase_ == Phase::operational) {
            fail({Code::keepalive_expired, "no KeepAlive for " + format_duration(keepalive_)}, now);
        } else {
            fail({Code::keepalive_expired, "the peer did not finish the initialization"}, now);
        }
    }
    if (phase_ == Phase::operational && now >= next_keepalive_) {
        send_keepalive(now);
    }
}

void Speaker::read_stream(Time now) {
    while (has_connection() && adjacency_) {
        const auto pdu = input_.next();
        if (!pdu) {
            fail({pdu.error().code, "the peer sent a bad PDU: " + pdu.error().cause}, now);
        } else if (*pdu) {
            take_pdu(**pdu, now);
        } else {
            return;
        }
    }
}

void Speaker::take_pdu(const Pdu& pdu, Time now) {
    if (pdu.sender != adjacency_->id) {
        fail({phase_ == Phase::awaiting_init ? Code::no_hello : Code::bad_ldp_id,
              fmt::format("LDP ID mismatch: {} in the Hello, {} in the session",
                          to_string(adjacency_->id), to_string(pdu.sender))},
             now);
    }
    for (const Message& message : pdu.messages) {
        if (has_connection()) {
            ++report_.messages_rx;
            take_message(message, now);
        }
    }
    if (phase_ == Phase::operational) {
        expiry_ = now + keepalive_;
    }
}

void Speaker::take_message(const Message& message, Time now) {
    const auto& fault = message.fault;
    if (fault && is_fatal(fault->code)) {
        fail({fault->code,
              fmt::format("the peer sent a bad {}: {}", name(message.type), fault->cause)},
             now, message);
    } else if (message.type == MessageType::notification) {
        take_notification(message, now);  // never answered, lest two ends do so for ever
    } else if (fault) {
        report_.last_error = fmt::format("ignored a {}: {}", name(message.type), fault->cause);
        send({.type = MessageType::notification,
              .status = Status{fault->code, false, message.id, message.type}});
    } else if (phase_ == Phase::operational) {
        pws_.receive(message, now);
    } else if (phase_ == Phase::awaiting_init && message.type == MessageType::initialization) {
        take_init(message, now);
    } else if (phase_ == Phase::awaiting_keepalive && message.type == MessageType::keepalive) {
        become_operational(now);
    } else if (is_known(message.type)) {
        fail({Code::shutdown, "the peer sent an untimely " + name(message.type)}, now, message);
    }
}

// A peer that asks for labels on demand still gets them unsolicited (RFC 5036 section 3.5.3).
void Speaker::take_init(const Message& message, Time now) {
    const SessionParameters& theirs = *message.session;
    const LdpId us{settings_.lsr_id};
    if (theirs.version != protocol_version) {
        fail({Code::bad_version, fmt::format("LDP version mismatch: local {}, remote {}",
                                             protocol_version, theirs.version)},
             now, message);
    } else if (theirs.receiver != us) {
        fail({Code::no_hello, fmt::format("LDP ID mismatch: we are {}, the peer expects {}",
                                          to_string(us), to_string(theirs.receiver))},
             now, message);
    } else if (theirs.keepalive == 0) {
        fail({Code::bad_keepalive, "the peer proposes a keepalive time of 0"}, now, message);
    } else {
        if (!is_active()) {
            send_init();
        }
        keepalive_ = std::min<Duration>(keepalive_, std::chrono::seconds(theirs.keepalive));
        if (theirs.max_pdu > max_pdu_meaning_default) {
            output_.limit(std::min<size_t>(theirs.max_pdu, default_max_pdu));
        }
        send_keepalive(now);
        phase_ = Phase::awaiting_keepalive;
    }
}

void Speaker::take_notification(const Message& message, Time now) {
    if (!message.status) {
        return;
    }
    const Status& status = *message.status;
    if (status.fatal) {
        const bool rejected = phase_ != Phase::operational && status.code != Code::shutdown;
        end_session("the peer ended the session: " + name(status.code), now, rejected);
    } else if (status.code == Code::pw_status) {
        if (phase_ == Phase::operational && !message.fault) {
            pws_.receive(message, now);
        }
    } else if (status.code != Code::end_of_lib && status.code != Code::success) {
        report_.last_error = "the peer reports: " + name(status.code);
    }
}

void Speaker::become_operational(Time now) {
    phase_ = Phase::operational;
    back_off_ = {};
    failed_starts_ = 0;
    report_.up_since = now;
    send({.type = MessageType::address, .addresses = {settings_.local_address}});
    pws_.set_outage({});
}

void Speaker::send(Message message) {
    message.id = ++message_id_;
    output_.add(message);
    ++report_.messages_tx;
}

void Speaker::send_init() {
    keepalive_ = settings_.keepalive;
    send({.type = MessageType::initialization,
          .session =
              SessionParameters{.keepalive = static_cast<uint16_t>(settings_.keepalive.count()),
                                .receiver = adjacency_->id}});
}

void Speaker::send_keepalive(Time now) {
    send({.type = MessageType::keepalive});
    next_keepalive_ = now + keepalive_ / 3;
}

void Speaker::fail(const Fault& fault, Time now, const Message& about) {
    if (has_connection()) {
        send({.type = MessageType::notification,
              .status = Status{fault.code, true, about.id, about.type}});
    }
    if (phase_ != Phase::idle) {
        end_session(fault.cause, now, about.type == MessageType::initialization);
    }
}

void Speaker::end_session(std::string cause, Time now, bool rejected) {
    // Some peers reject an Initialization by just closing. Once or twice, that is a restart.
    constexpr unsigned tolerated_failures = 2;
    if (has_connection() && phase_ != Phase::operational) {
        rejected |= ++failed_starts_ > tolerated_failures;
    }
    report_.resets += phase_ == Phase::operational ? 1 : 0;
    report_.up_since.reset();
    phase_ = Phase::idle;
    must_close_ = true;
    if (rejected) {
        back_off_ = std::clamp(2 * back_off_, min_back_off, max_back_off);
    }
    next_attempt_ = now + (rejected ? back_off_ : retry_delay);
    set_error(std::move(cause));
}

void Speaker::set_error(std::string cause) {
    if (phase_ != Phase::operational) {
        pws_.set_outage(fmt::format("no LDP session with {}{}{}",
                                    wire::to_string(settings_.peer_address),
                                    cause.empty() ? "" : ": ", cause));
    }
    report_.last_error = std::move(cause);
}

Report Speaker::report() const {
    Report report = report_;
    report.hello_hold = hello_hold();
    report.keepalive = phase_ == Phase::operational ? keepalive_ : settings_.keepalive;
    if (adjacency_) {
        report.lsr_id = adjacency_->id.lsr;
        report.active = is_active();
        report.state = has_connection() ? State::initializing : State::connecting;
    }
    if (phase_ == Phase::operational) {
        report.state = State::operational;
    }
    return report;
}

}  // namespace pwoam::ldp
