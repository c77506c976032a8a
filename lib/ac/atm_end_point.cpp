// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/atm_end_point.hpp"

#include <utility>

namespace pwoam::ac::atm {
namespace {

// It tells the answers to our loopback cells from those that pass through. A first byte of zero
// says that the rest has no standard structure.
constexpr Loopback::Id our_source{0, 'p', 'w', 'o', 'a', 'm'};

}  // namespace

void CellCounts::count(const Cell& cell) {
    user += cell.is_user() ? 1 : 0;
    ais += cell.is(Function::ais) ? 1 : 0;
    rdi += cell.is(Function::rdi) ? 1 : 0;
    continuity += cell.is(Function::continuity) ? 1 : 0;
    loopback += cell.is(Function::loopback) ? 1 : 0;
}

EndPoint::EndPoint(const F5Settings& settings, Duration phase, Time now)
    : settings_(settings), phase_(phase), last_tag_(static_cast<uint32_t>(phase.count())) {
    restart(now);
}

void EndPoint::configure(const F5Settings& settings, Time now) {
    const F5Settings old = std::exchange(settings_, settings);
    schedule_continuity(now);
    if (settings.expects_cc != old.expects_cc) {
        restart_continuity(now);
    }
    if (settings.loopback == Duration{} || old.loopback == Duration{}) {
        restart_loopback(now);
    } else if (settings.loopback != old.loopback) {
        loopback_due_ = next_slot(settings.loopback, now + settings.loopback);
    }
}

void EndPoint::restart(Time now) {
    ais_until_ = never;
    rdi_until_ = never;
    schedule_continuity(now);
    restart_continuity(now);
    restart_loopback(now);
}

void EndPoint::indicate(defect::Indications indications, Time now) {
    const auto keep_sending = [now](Time& due, bool wanted) {
        due = !wanted ? never : due == never ? now : due;
    };
    keep_sending(ais_due_, indications.ais);
    keep_sending(rdi_due_, indications.rdi);
    // A continuity cell ends the far end's AIS state, so the first one does not wait either.
    if (std::exchange(stop_cc_, indications.stop_cc) != indications.stop_cc) {
        keep_sending(continuity_due_, settings_.sends_cc && !stop_cc_);
    }
}

void EndPoint::observe(const Cell& cell, Time now) {
    if (cell.shows_continuity()) {
        end_ais(now);
        restart_continuity(now);
    } else if (cell.is(Function::ais)) {
        ais_until_ = now + indication_lifetime;
    } else if (cell.is(Function::rdi)) {
        rdi_until_ = now + indication_lifetime;
    }
}

bool EndPoint::take_reply(const Cell& cell) {
    if (loopback_due_ == never || !cell.is(Function::loopback)) {
        return false;
    }
    const Loopback reply = parse_loopback(cell);
    if (reply.is_request || reply.source != our_source ||
        last_tag_ - reply.tag >= settings_.loopback_losses) {
        return false;
    }
    unanswered_ = 0;
    lost_loopback_ = false;
    return true;
}

std::optional<Cell> EndPoint::next_cell(Time now) {
    if (take_turn(ais_due_, cell_period, now)) {
        return oam_cell(Function::ais, settings_.segment);
    }
    if (take_turn(rdi_due_, cell_period, now)) {
        return oam_cell(Function::rdi, settings_.segment);
    }
    if (take_turn(continuity_due_, cell_period, now)) {
        return oam_cell(Function::continuity, settings_.segment);
    }
    if (take_turn(loopback_due_, settings_.loopback, now)) {
        return loopback_request();
    }
    return std::nullopt;
}

void EndPoint::expire(Time now) {
    lost_continuity_ = lost_continuity_ || continuity_until_ <= now;
    if (ais_until_ <= now) {
        end_ais(now);
    }
    for (Time* until : {&rdi_until_, &continuity_until_}) {
        *until = *until <= now ? never : *until;
    }
}

Time EndPoint::deadline() const {
    return std::min({ais_due_, rdi_due_, continuity_due_, loopback_due_, ais_until_, rdi_until_,
                     continuity_until_});
}

bool EndPoint::is_fading(Function indication, Time now) const {
    return (indication == Function::ais ? ais_until_ : rdi_until_) < now + indication_lifetime / 2;
}

// The first of our slots that is later than `now`.
Time EndPoint::next_slot(Duration period, Time now) const {
    const Duration into_period = ((now.time_since_epoch() - phase_) % period + period) % period;
    return now + period - into_period;
}

bool EndPoint::take_turn(Time& due, Duration period, Time now) const {
    if (now < due) {
        return false;
    }
    due = next_slot(period, now);
    return true;
}

// The requests that were lost meanwhile say nothing of the repaired circuit.
void EndPoint::end_ais(Time now) {
    if (std::exchange(ais_until_, never) != never) {
        restart_loopback(now);
    }
}

void EndPoint::schedule_continuity(Time now) {
    continuity_due_ = settings_.sends_cc && !stop_cc_
                          ? std::min(continuity_due_, next_slot(cell_period, now))
                          : never;
}

void EndPoint::restart_continuity(Time now) {
    lost_continuity_ = false;
    continuity_until_ = settings_.expects_cc ? now + continuity_timeout : never;
}

void EndPoint::restart_loopback(Time now) {
    unanswered_ = 0;
    lost_loopback_ = false;
    loopback_due_ = settings_.loopback == Duration{} ? never : next_slot(settings_.loopback, now);
}

// A request is lost when the next one is due.
Cell EndPoint::loopback_request() {
    if (unanswered_ < settings_.loopback_losses) {
        ++unanswered_;
    } else {
        lost_loopback_ = true;
    }
    return loopback_cell({.is_request = true, .tag = ++last_tag_, .source = our_source},
                         settings_.segment);
}

}  // namespace pwoam::ac::atm
