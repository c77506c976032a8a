// SPDX-License-Identifier: BSD-3-Clause
#include "control/defect_mapper.hpp"

#include <utility>

#include "datapath/clock.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using defect::Finding;
using defect::Findings;

// What a new session goes through on its way up, and what its PW does.
constexpr Findings handshake{Finding::never_heard, Finding::peer_never_heard_us,
                             Finding::peer_signalled_down, Finding::sbfd_lost};
constexpr Findings start_up =
    handshake | Findings{Finding::core_carrier, Finding::no_next_hop, Finding::session_lost,
                         Finding::not_signalled, Finding::peer_psn_receive};
// A new session has between one and two of these periods before the peer is told that it is
// not up.
constexpr std::chrono::seconds start_up_period(5);
constexpr uint8_t start_up_periods = 2;
// What follows when the peer's detection time runs out.
constexpr Findings after_stall{
    Finding::ip_bfd_lost,         Finding::ip_bfd_unheard,   Finding::session_lost,
    Finding::lost_peer,           Finding::peer_lost_us,     Finding::peer_never_heard_us,
    Finding::peer_signalled_down, Finding::peer_psn_receive, Finding::peer_reports_reverse};
// A PW that is still down this long after a stall has another fault.
constexpr std::chrono::seconds stall_explains_for(5);

defect::Service service_of(const config::PwGroup& group) {
    defect::Service service{.carries_cells = group.type == config::PwType::atm_cell,
                            .interface_by_status = group.interface_by_status};
    if (group.ac) {
        const auto& mep = group.ac->cfm;
        service.circuit = group.ac->kind;
        service.has_mep = mep.has_value();
        service.sends_ccm = mep && mep->ccm;
        service.sends_interface_status = mep && mep->interface_status;
        service.forwards_link_loss = group.ac->link_loss_forwarding;
    }
    return service;
}

bool is_shared(Finding finding) {
    return meaning_of(finding).scope != defect::Scope::pw;
}

// The decisive cause, and on each side the most basic one that many PWs share: a failed tunnel
// does not end the alarm of a failed customer port.
Findings alarms_of(const defect::Assessment& assessment) {
    using enum defect::Defect;
    Findings alarms;
    alarms.add(assessment.decisive(), !is_up(assessment.decisive()));
    for (const Findings side : {assessment.causes(ac_forward),
                                assessment.causes(pw_forward) | assessment.causes(pw_reverse)}) {
        for (const Finding cause : side) {
            if (is_shared(cause)) {
                alarms.add(cause);
                break;
            }
        }
    }
    return alarms;
}

}  // namespace

DefectMapper::DefectMapper(asio::io_context& io, datapath::Datapath& datapath, OamAgents& agents,
                           Paths& paths, Signallers signallers, Events& events)
    : datapath_(datapath),
      agents_(agents),
      paths_(paths),
      signallers_(signallers),
      events_(events),
      release_timer_(io),
      age_timer_(io),
      stall_timer_(io),
      alarms_(io, events),
      log_(io, "PW") {
    agents.on_change([this](Pw& pw) { assess(pw); });
    paths.on_change = [this](const std::vector<bool>& peers) { assess_peers(peers); };
}

void DefectMapper::apply(const Planner& plan, std::span<Pw* const> pws) {
    pws_ = pws;
    releases_.clear();
    tally_ = {};
    alarms_.recount(plan.config);
    for (Pw* pw : pws) {
        pw->counted_ = false;
        pw->told_ = false;
    }
    agents_.apply(plan.config, plan.ports, pws);
    plan_ = &plan;
}

void DefectMapper::installed(Pw& pw) {
    pw.is_news_ = false;
    pw.told_ = false;
    pw.down_events_seen_ = 0;
    pw.ping_.reset();
    begin_start_up(pw);
    assess(pw);
}

void DefectMapper::begin_start_up(Pw& pw) {
    pw.start_up_periods_ = start_up_periods;
    if (!age_timer_.running()) {
        age_timer_.after(start_up_period, [this] { age_new_sessions(); });
    }
}

void DefectMapper::age_new_sessions() {
    bool any_is_new = false;
    for (Pw* pw : pws_) {
        const bool comes_of_age = pw->start_up_periods_ == 1;
        pw->start_up_periods_ -= pw->start_up_periods_ != 0 ? 1 : 0;
        if (comes_of_age) {
            count(*pw, -1);
            pw->is_news_ = true;
            count(*pw, +1);
            assess(*pw);
        }
        any_is_new |= pw->start_up_periods_ != 0;
    }
    if (any_is_new) {
        age_timer_.after(start_up_period, [this] { age_new_sessions(); });
    }
}

void DefectMapper::assess_peers(const std::vector<bool>& peers) {
    std::span<Pw* const> rest = pws_;
    for (const config::PwGroup& group : plan_->config.pws) {
        for (Pw* pw : rest.first(peers[group.peer] ? group.size() : 0)) {
            assess(*pw);
        }
        rest = rest.subspan(group.size());
    }
}

void DefectMapper::assess(Pw& pw) {
    if (plan_ == nullptr) {
        return;
    }
    const Pw::Checks checks = pw.checks();
    const uint32_t down_events = pw.failures();
    bool fell = std::exchange(pw.down_events_seen_, down_events) < down_events;
    if (fell || checks.have_passed()) {
        pw.start_up_periods_ = 0;
    }
    const Findings unconfirmed = pw.start_up_periods_ != 0 ? handshake : Findings{};
    Findings findings = gather(pw, checks);
    findings |= held(pw, findings - unconfirmed - Findings{Finding::ac_admin_down});
    defect::Actions actions =
        defect::Assessment(findings).actions(service_of(pw.group()), unconfirmed);
    actions.link_down &= !recovers_from_withdrawal(pw, findings);
    // The wire comes before the books.
    tell(pw, actions);
    if (fell) {
        note_stall(pw);
    }
    if (pw.stall_ms_ != 0) {
        const Finding cause = defect::Assessment(findings).decisive();
        if (after_stall.has(cause) && !pw.is_held(cause)) {
            findings.add(Finding::local_stall);
        } else {
            // It was up again before the report was taken. The books still name the cause.
            if (is_up(cause) && std::exchange(fell, false)) {
                record(pw, findings | Findings{Finding::local_stall}, checks, true);
            }
            pw.stall_ms_ = 0;
        }
    }
    if (findings != pw.findings_ || checks != pw.checks_ || fell || !pw.counted_) {
        record(pw, findings, checks, fell);
    }
}

void DefectMapper::note_stall(Pw& pw) {
    pw.stall_ms_ = pw.session().stall_ms;
    if (pw.stall_ms_ == 0 || stall_timer_.running()) {
        return;
    }
    stall_timer_.after(stall_explains_for, [this] {
        for (Pw* each : pws_) {
            if (std::exchange(each->stall_ms_, 0) != 0) {
                assess(*each);
            }
        }
    });
}

// Our own withdrawal outlasts the circuit's fault. It must not darken the link that was repaired.
bool DefectMapper::recovers_from_withdrawal(Pw& pw, Findings findings) {
    if ((pw.actions_.status & signalling::status::ac_receive_fault) != 0 &&
        pw.notifiers().ldp_withdrawal) {
        pw.withdrew_ = true;
        begin_start_up(pw);
    }
    pw.withdrew_ &= pw.start_up_periods_ != 0;
    return pw.withdrew_ && is_up(defect::Assessment(findings - start_up).decisive());
}

Findings DefectMapper::gather(const Pw& pw, const Pw::Checks& checks) const {
    Findings findings = pw.own_findings() | paths_.findings(pw.group().peer) | agents_.findings(pw);
    for (const std::optional<Finding>& check : {checks.bfd, checks.sbfd, checks.ping}) {
        if (check) {
            findings.add(*check);
        }
    }
    return findings;
}

Findings DefectMapper::held(Pw& pw, Findings findings) {
    const defect::DamperSettings& settings = pw.group().damper;
    if (!settings.is_on()) {
        pw.damper_.reset();
        return {};
    }
    if (!pw.damper_) {
        pw.damper_ = std::make_unique<defect::Damper>();
    }
    const std::optional<Time> awaited = pw.counted_ ? pw.damper_->deadline() : std::nullopt;
    pw.damper_->update(settings, findings, datapath::now());
    // A deadline that moves later is found when the earlier one comes.
    if (const auto deadline = pw.damper_->deadline(); deadline && !awaited) {
        const auto entry = releases_.emplace(*deadline, &pw);
        if (entry == releases_.begin()) {
            await_release();
        }
    }
    return pw.damper_->held();
}

void DefectMapper::await_release() {
    if (!releases_.empty()) {
        release_timer_.after(releases_.begin()->first - datapath::now(),
                             [this] { release_held(); });
    }
}

void DefectMapper::release_held() {
    for (const Time now = datapath::now(); !releases_.empty() && releases_.begin()->first <= now;) {
        Pw& pw = *releases_.extract(releases_.begin()).mapped();
        assess(pw);
        if (const auto deadline = pw.damper_->deadline()) {
            releases_.emplace(*deadline, &pw);
        }
    }
    await_release();
}

void DefectMapper::tell(Pw& pw, const defect::Actions& actions) {
    const bool anew = !std::exchange(pw.told_, true);
    const defect::Actions before = std::exchange(pw.actions_, actions);
    if (pw.bfd_carries_status() && (anew || actions.diagnostic != before.diagnostic)) {
        datapath_.send(pw.session().worker,
                       engine::SetDiagnostic{pw.session().id.slot, actions.diagnostic});
    }
    if (pw.signalled_ && (anew || actions.status != before.status)) {
        // A withdrawal would hide the peer's capabilities, which are why we do not forward.
        const uint32_t untold =
            pw.notifiers().ldp_withdrawal ? signalling::status::not_forwarding : 0;
        signallers_.of(pw.group()).set_status(pw, actions.status & ~untold);
    }
    if (anew || actions != before) {
        agents_.act(pw, actions);
    }
}

void DefectMapper::record(Pw& pw, Findings findings, const Pw::Checks& checks, bool fell) {
    const defect::Assessment was(pw.findings_);
    const defect::Assessment is(findings);
    const Finding before = was.decisive();
    const Finding now = is.decisive();
    if (std::exchange(pw.counted_, true)) {
        count(pw, -1);
    }
    // Reports merge, so a PW may have been down and up again since the last one.
    const bool flapped = fell && is_up(before) && is_up(now);
    const Findings added = findings - pw.findings_ - (pw.is_news_ ? Findings{} : start_up);
    const WallTime time = std::chrono::system_clock::now();
    using Manner = PwChange::Manner;
    const Manner manner = pw.is_held(now) ? Manner::held : Manner::plain;
    chronicle(pw, was, {time, is, flapped ? Manner::flapped : manner});
    if (flapped || is_up(before) != is_up(now)) {
        pw.since_ = time;
        pw.onsets_.clear();
    } else if (!is_up(now) && (pw.is_news_ || !added.empty())) {
        for (const Finding cause : added) {
            pw.onsets_.set(cause, time);
        }
        for (const defect::Defect defect : defect::all_defects) {
            if (is.holds(defect) && !was.holds(defect)) {
                pw.onsets_.set(defect, time);
            }
        }
    }
    pw.findings_ = findings;
    pw.checks_ = checks;
    // The steps of the first handshake are no news.
    pw.is_news_ |= is_up(now) || fell;
    count(pw, +1);
    // An alarm tells of a cause that many PWs share, and of its end.
    const bool alarm_tells = is_shared(now) || (is_shared(before) && is_up(now));
    if ((pw.is_news_ || !start_up.has(now) || (!is_up(before) && !start_up.has(before))) &&
        (flapped || now != before) && now != Finding::ping_pending && !alarm_tells) {
        log_.note(pw.name(), is_up(now),
                  flapped ? "BFD fell and recovered" : printable(pw.reason(*plan_)));
    }
}

// The PW still has the state that it `was` in.
void DefectMapper::chronicle(Pw& pw, const defect::Assessment& was, PwChange change) {
    const Finding before = was.decisive();
    const Finding now = change.cause();
    const bool flapped = change.manner() == PwChange::Manner::flapped;
    const auto is_usual = [](Finding cause) { return is_up(cause) || start_up.has(cause); };
    const bool is_first = !std::exchange(pw.has_state_, true);
    const bool same = now == before && change.defects() == defect_bits(was) && !flapped;
    const bool is_step = start_up.has(before) && start_up.has(now) && !pw.is_news_;
    if (is_first ? is_usual(now)
                 : same || is_step || (is_up(before) && now == Finding::ping_pending)) {
        return;
    }
    const bool has_obstacle =
        pw.signalled_ &&
        Findings{Finding::not_signalled, Finding::session_lost, Finding::withdrawn}.has(now);
    if (now == Finding::local_stall) {
        events_.record(pw.name(), change, pw.stall_in_words());
    } else {
        events_.record(
            pw.name(), change,
            has_obstacle ? std::string_view(pw.signalled_->obstacle) : std::string_view());
    }

    const bool fell = flapped || (is_up(before) && !is_up(now));
    if (pw.history_.empty()) {
        if (is_first || (!fell && is_usual(before) && is_usual(now))) {
            return;
        }
        pw.history_.add({pw.since_, was});
    }
    pw.history_.add(change, fell);
}

void DefectMapper::count(const Pw& pw, int change) {
    const auto add = [change](Count& tally, bool up) {
        tally.total += change;
        tally.up += up ? change : 0;
    };
    const defect::Assessment assessment(pw.findings_);
    const Finding decisive = assessment.decisive();
    add(tally_.pws, is_up(decisive));
    tally_.signalled += pw.checks_.signalled ? change : 0;
    if (pw.checks_.bfd) {
        add(tally_.bfd, defect::session_is_up(*pw.checks_.bfd));
    }
    if (pw.checks_.sbfd) {
        add(tally_.sbfd, defect::session_is_up(*pw.checks_.sbfd));
    }
    for (const defect::Defect defect : defect::all_defects) {
        tally_.defects[static_cast<size_t>(defect)] += assessment.holds(defect) ? change : 0;
    }
    for (const Finding cause : alarms_of(assessment)) {
        if (change > 0) {
            alarms_.add(pw.group(), cause, pw.since(cause), pw.is_news_ || !start_up.has(cause));
        } else {
            alarms_.remove(pw.group(), cause);
        }
    }
}

DefectsView DefectMapper::view(const Pw& pw) const {
    const defect::Assessment assessment(pw.findings_);
    DefectsView view{.actions = pw.actions_, .notifiers = pw.notifiers()};
    for (const defect::Defect defect : defect::all_defects) {
        StateView& state = view.states[static_cast<size_t>(defect)];
        state = {assessment.holds(defect), pw.since(defect)};
        for (const Finding cause : assessment.causes(defect)) {
            state.causes.push_back({cause, pw.since(cause), pw.is_held(cause)});
        }
    }
    if (const auto deadline = pw.damper_ ? pw.damper_->deadline() : std::nullopt) {
        view.held_until = std::chrono::system_clock::now() + (*deadline - datapath::now());
    }
    view.dampened = view.held_until && pw.damper_->is_suppressing();
    agents_.describe(pw, view);
    return view;
}

}  // namespace pwoam::control
