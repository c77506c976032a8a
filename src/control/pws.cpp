// SPDX-License-Identifier: BSD-3-Clause
#include "control/pws.hpp"

#include <utility>

#include "control/plan.hpp"

namespace pwoam::control {

Pws::Pws(asio::io_context& io, datapath::Datapath& datapath, Profiles& profiles, Sessions& sessions)
    : datapath_(datapath), profiles_(profiles), sessions_(sessions), log_(io, "PW") {
    sessions.on_pw_report = [this](Pw& pw) { assess(pw, pw.findings_.ping); };
    sessions.on_message = [this](Pw* pw, const datapath::Message& message) {
        on_message(pw, message);
    };
}

Changes Pws::apply(const config::Config& config, const Ports& ports) {
    const std::vector<Pw*> before = std::exchange(list_, {});
    const auto is_listed = [&](const Pw& pw) {
        return !config.pws.empty() && !std::less()(pw.group_, &config.pws.front()) &&
               !std::less()(&config.pws.back(), pw.group_);
    };

    Changes changes;
    std::vector<Profiles::Handle> profiles;
    for (const config::PwGroup& group : config.pws) {
        const config::Peer& peer = config.peers[group.peer];
        profiles.push_back(profiles_.use(pw_profile(config, group, ports)));
        for (uint32_t member = 0; member < group.size(); ++member) {
            std::string name = group.member_name(member);
            Pw* pw = find(name);
            if (pw == nullptr) {
                auto fresh = std::make_unique<Pw>(std::move(name));
                pw = fresh.get();
                by_name_.emplace(pw->name_, std::move(fresh));
                ++changes.added;
            } else if (carry_over(*pw, peer, group, member,
                                  pw_session(group, member, profiles.back(), ports))) {
                ++changes.changed;
            } else {
                ++changes.unchanged;
            }
            pw->peer_ = &peer;
            pw->group_ = &group;
            pw->member_ = member;
            list_.push_back(pw);
        }
    }
    for (Pw* pw : before) {
        if (!is_listed(*pw)) {
            stop(*pw);
            by_name_.erase(by_name_.find(pw->name_));
            ++changes.removed;
        }
    }

    for (Pw* pw : list_) {
        if (pw->session_ == nullptr) {
            start(*pw, pw_session(*pw->group_, pw->member_,
                                  profiles[pw->group_ - config.pws.data()], ports));
        }
    }
    return changes;
}

bool Pws::carry_over(Pw& pw, const config::Peer& peer, const config::PwGroup& group,
                     uint32_t member, const SessionSpec& spec) {
    Session& session = *pw.session_;
    if (pw.peer_->name != peer.name || !session.spec.can_become(spec)) {
        stop(pw);
        return true;
    }
    const bool changed = session.spec != spec || pw.group_->ping != group.ping ||
                         pw.group_->id + pw.member_ != group.id + member;
    if (changed) {
        sessions_.update(session, spec);
        assess(pw, pw.findings_.ping);
    }
    return changed;
}

void Pws::start(Pw& pw, const SessionSpec& spec) {
    pw.session_ = &sessions_.add(spec, &pw);
    pw.findings_ = {};
    pw.was_ever_verified_ = false;
    pw.down_events_seen_ = 0;
    pw.since_ = std::chrono::system_clock::now();
    count(pw, +1);
    assess(pw, std::nullopt);
    if (pw.faults_.drop_tx || pw.faults_.drop_rx) {
        set_faults(pw, pw.faults_);
    }
}

void Pws::stop(Pw& pw) {
    on_stop(pw);
    count(pw, -1);
    sessions_.retire(*std::exchange(pw.session_, nullptr));
}

void Pws::set_ping_finding(Pw& pw, std::optional<defect::Finding> finding) {
    assess(pw, finding);
}

void Pws::assess(Pw& pw, std::optional<defect::Finding> ping) {
    const Session& session = *pw.session_;
    defect::Findings findings{.ping = ping};
    uint32_t down_events = session.status.down_events;
    if (pw.profile().runs_bfd()) {
        findings.bfd =
            defect::diagnose(session.status, pw.profile().channel.cv.has_any(vccv::status_types));
    }
    if (session.initiator != nullptr) {
        findings.sbfd = defect::diagnose_seamless(session.initiator->status);
        down_events += session.initiator->status.failures;
    }
    const bool fell = std::exchange(pw.down_events_seen_, down_events) < down_events;
    if (findings == pw.findings_ && !fell) {
        return;
    }
    const defect::Finding before = pw.findings_.decisive();
    const defect::Finding now = findings.decisive();
    count(pw, -1);
    pw.findings_ = findings;
    count(pw, +1);
    // Reports merge, so a PW may have been down and up again since the last one.
    const bool flapped = fell && is_up(before) && is_up(now);
    if (flapped || is_up(before) != is_up(now)) {
        pw.since_ = std::chrono::system_clock::now();
    }
    // The steps of the first handshake are no news.
    pw.was_ever_verified_ |= verifies(now) || fell || findings.ping == now;
    if (pw.was_ever_verified_ && (flapped || now != before) &&
        now != defect::Finding::ping_pending) {
        log_.note(pw.name_, is_up(now), flapped ? "BFD fell and recovered" : describe(now));
    }
}

void Pws::count(const Pw& pw, int change) {
    const auto add = [change](Count& tally, bool up) {
        tally.total += change;
        tally.up += up ? change : 0;
    };
    const defect::Findings& findings = pw.findings_;
    const defect::Finding decisive = findings.decisive();
    add(tally_.pws, is_up(decisive));
    if (findings.bfd) {
        add(tally_.bfd, defect::session_is_up(*findings.bfd));
    }
    if (findings.sbfd) {
        add(tally_.sbfd, defect::session_is_up(*findings.sbfd));
    }
    for (const defect::Defect defect : defect::all_defects) {
        tally_.defects[static_cast<size_t>(defect)] += implies(decisive, defect) ? change : 0;
    }
}

void Pws::send(const Pw& pw, wire::ChannelType type, wire::Bytes message,
               const std::optional<vccv::Steering>& steering, bool routed) {
    datapath_.send_message(pw.session_->worker, {pw.session_->id, type, routed, steering}, message);
}

Pw* Pws::find(std::string_view name) {
    const auto found = by_name_.find(name);
    return found == by_name_.end() ? nullptr : found->second.get();
}

void Pws::set_faults(Pw& pw, engine::Faults faults) {
    pw.faults_ = faults;
    datapath_.send(pw.session_->worker, engine::SetFaults{pw.session_->id.slot, faults});
}

}  // namespace pwoam::control
