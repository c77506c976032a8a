// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/lmi_link.hpp"

namespace pwoam::ac::lmi {
namespace {

// Zero stands for "nothing yet", so it is skipped.
uint8_t after(uint8_t sequence) {
    return sequence == UINT8_MAX ? 1 : sequence + 1;
}

uint32_t latest(uint32_t events, uint8_t count) {
    return events & ((1U << count) - 1);
}

}  // namespace

std::string_view name(State state) {
    return state == State::starting ? "starting" : state == State::up ? "up" : "down";
}

void Integrity::record(bool good, const LmiSettings& settings) {
    errors_ = errors_ << 1 | (good ? 0 : 1);
    if (!good) {
        if (std::popcount(latest(errors_, settings.n393)) >= settings.n392) {
            state_ = State::down;
        }
    } else if (state_ == State::starting ||
               (state_ == State::down && latest(errors_, settings.n392) == 0)) {
        state_ = State::up;
        errors_ = 0;
    }
}

Link::Link(const LmiSettings& settings, Time now, Send send)
    : settings_(settings), send_(std::move(send)) {
    start(now);
}

void Link::start(Time now) {
    user_.reset();
    network_.reset();
    last_awake_ = now;
    if (settings_.type == LmiType::none) {
        return;
    }
    if (settings_.role != LmiRole::network) {
        user_ = UserSide{{.type = settings_.type, .deadline = now}};
    }
    if (settings_.role != LmiRole::user) {
        network_ = NetworkSide{{.type = settings_.type, .deadline = now + settings_.t392}};
    }
}

void Link::configure(const LmiSettings& settings, Time now) {
    discount_pause(now);
    const LmiSettings old = std::exchange(settings_, settings);
    if (old.type != settings.type || old.role != settings.role) {
        start(now);
        return;
    }
    if (user_) {
        user_->deadline = std::min(user_->deadline, now + settings.t391);
    }
    if (network_ && old.t392 != settings.t392) {
        network_->deadline = now + settings.t392;
    }
}

void Link::set_pvcs(const Dlcis& dlcis) {
    for (size_t index = 0; index < dlcis.size(); ++index) {
        const auto dlci = static_cast<uint16_t>(index);
        if (dlcis[dlci] && pvcs_.try_emplace(dlci).second) {
            announce({.dlci = dlci});
        } else if (!dlcis[dlci] && pvcs_.contains(dlci)) {
            announce({.dlci = dlci, .deleted = true});
            pvcs_.erase(dlci);
        }
    }
}

void Link::set_active(uint16_t dlci, bool active) {
    if (std::exchange(pvcs_.at(dlci).active, active) != active) {
        announce({.dlci = dlci, .active = active});
    }
}

// Only a full report may introduce a PVC.
void Link::announce(const PvcStatus& status) {
    if (!network_) {
        return;
    }
    network_->has_news = true;
    if (settings_.asynchronous && network_->type != LmiType::automatic &&
        pvcs_.at(status.dlci).reported) {
        transmit({.type = network_->type, .report = Report::asynchronous, .pvcs = {status}});
    }
}

void Link::transmit(const Message& message) {
    ++(message.is_enquiry ? statistics_.enquiries_tx : statistics_.status_tx);
    send_(encode(message));
}

Drop Link::receive(wire::Bytes frame, Time now) {
    discount_pause(now);
    const auto message = parse(frame);
    if (!message) {
        return Drop::lmi_malformed;
    }
    const bool is_our_type =
        settings_.type == LmiType::automatic || settings_.type == message->type;
    if (!is_our_type || (message->is_enquiry ? !network_ : !user_)) {
        return Drop::lmi_unexpected;
    }
    if (!message->is_enquiry) {
        return take_status(*message);
    }
    answer(*message, now);
    return Drop::none;
}

void Link::answer(const Message& enquiry, Time now) {
    ++statistics_.enquiries_rx;
    NetworkSide& side = *network_;
    uint8_t& sent = side.sent[enquiry.type];
    const bool acknowledges = sent != 0 && enquiry.receive == sent;
    // Before our first answer there is nothing to echo: the user may have outlived our restart.
    const bool good = acknowledges || sent == 0;
    // A user that is detecting sends the same poll in each type. That is one event.
    const bool is_repeat = enquiry.type != side.type && enquiry.send == side.received;
    if (!is_repeat && (good || now >= side.excused_until)) {
        side.integrity.record(good, settings_);
        statistics_.sequence_errors += good ? 0 : 1;
    }
    side.type = enquiry.type;
    side.received = enquiry.send;
    side.deadline = now + settings_.t392;
    sent = after(sent);

    // A user that missed an answer may have missed a full report, so it gets one. Hence an
    // acknowledgement covers every full report so far.
    const bool full = enquiry.report == Report::full || side.has_news || !acknowledges;
    side.has_news = false;
    Message status{.type = enquiry.type,
                   .report = full ? Report::full : Report::link_integrity,
                   .send = sent,
                   .receive = enquiry.send};
    for (auto& [dlci, pvc] : pvcs_) {
        pvc.is_new = pvc.is_new && !(pvc.reported && acknowledges);
        if (full) {
            pvc.reported = true;
            status.pvcs.push_back({.dlci = dlci, .active = pvc.active, .is_new = pvc.is_new});
        }
    }
    transmit(status);
}

void Link::poll(Time now) {
    UserSide& side = *user_;
    if (side.awaits_status) {
        ++statistics_.timeouts;
        side.integrity.record(false, settings_);
        side.polls_until_full = 0;  // the lost answer may have been an unasked full report
        if (side.integrity.state() == State::down) {
            side.type = settings_.type;
        }
    }
    side.polls_until_full -= side.polls_until_full > 0 ? 1 : 0;
    const bool full = side.polls_until_full == 0 || side.integrity.state() != State::up;
    side.sent = after(side.sent);
    side.awaits_status = true;
    side.deadline = now + settings_.t391;
    // Trying one type each T391 would use up N392. The last answer wins, so the standard is last.
    for (const LmiType type : {LmiType::cisco, LmiType::ansi, LmiType::q933a}) {
        if (side.type == type || side.type == LmiType::automatic) {
            transmit({.type = type,
                      .is_enquiry = true,
                      .report = full ? Report::full : Report::link_integrity,
                      .send = side.sent,
                      .receive = side.received[type]});
        }
    }
}

Drop Link::take_status(const Message& status) {
    UserSide& side = *user_;
    if (status.report != Report::asynchronous) {
        // The error is counted when T391 ends with no better answer.
        if (side.sent == 0 || status.receive != side.sent) {
            ++statistics_.sequence_errors;
            return Drop::lmi_unexpected;
        }
        side.type = status.type;
        side.received[status.type] = status.send;
        if (std::exchange(side.awaits_status, false)) {
            side.integrity.record(true, settings_);
        }
    }
    ++statistics_.status_rx;
    learn(status);
    return Drop::none;
}

void Link::learn(const Message& status) {
    UserSide& side = *user_;
    if (status.report == Report::full) {
        side.polls_until_full = settings_.n391;
        side.inactive.reset();
        side.deleted.set();
    }
    for (const PvcStatus& pvc : status.pvcs) {
        side.deleted[pvc.dlci] = pvc.deleted;
        side.inactive[pvc.dlci] = !pvc.deleted && !pvc.active;
    }
}

// deadline() wakes us every heartbeat, so a much longer gap was our own pause, not the user's.
void Link::discount_pause(Time now) {
    const Duration gap = now - std::exchange(last_awake_, now);
    if (network_ && gap > 2 * heartbeat()) {
        network_->deadline += gap - heartbeat();
        network_->excused_until = now + heartbeat();
    }
}

void Link::advance(Time now) {
    discount_pause(now);
    if (user_ && now >= user_->deadline) {
        poll(now);
    }
    if (network_ && now >= network_->deadline) {
        ++statistics_.timeouts;
        network_->integrity.record(false, settings_);
        network_->deadline = now + settings_.t392;
    }
}

Time Link::deadline() const {
    const Time next_poll = user_ ? user_->deadline : Time::max();
    return network_ ? std::min({next_poll, network_->deadline, last_awake_ + heartbeat()})
                    : next_poll;
}

defect::Findings Link::findings(uint16_t dlci) const {
    if (state() == State::down) {
        return {defect::Finding::lmi_down};
    }
    defect::Findings found;
    found.add(defect::Finding::dlci_inactive, user_ && user_->inactive[dlci]);
    found.add(defect::Finding::dlci_deleted, user_ && user_->deleted[dlci]);
    return found;
}

Link::Dlcis Link::take_changes() {
    Known known{.down = state() == State::down};
    if (user_ && !known.down) {
        known.inactive = user_->inactive;
        known.deleted = user_->deleted;
    }
    const Known old = std::exchange(taken_, known);
    return old.down != known.down ? Dlcis().set()
                                  : (old.inactive ^ known.inactive) | (old.deleted ^ known.deleted);
}

State Link::state() const {
    const auto either_is = [&](State state) {
        return (user_ && user_->integrity.state() == state) ||
               (network_ && network_->integrity.state() == state);
    };
    return either_is(State::down)       ? State::down
           : either_is(State::starting) ? State::starting
                                        : State::up;
}

LmiType Link::type() const {
    if (user_ && user_->type != LmiType::automatic) {
        return user_->type;
    }
    return network_ ? network_->type : settings_.type;
}

}  // namespace pwoam::ac::lmi
