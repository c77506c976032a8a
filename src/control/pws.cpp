// SPDX-License-Identifier: BSD-3-Clause
#include "control/pws.hpp"

#include <utility>

#include "control/plan.hpp"

namespace pwoam::control {
namespace {

SessionSpec spec_of(const config::PwGroup& group, uint32_t member, Profiles::Handle profile) {
    return {std::move(profile), group.local_label + member, group.remote_label + member, group.bfd};
}

}  // namespace

std::string_view Pw::reason() const {
    return finding_ ? describe(*finding_) : "not verified: no check runs on this PW";
}

PwView Pw::view() const {
    const vccv::Channel& channel = session_->spec.profile->profile.channel;
    PwView view{.name = name_,
                .peer = peer_->name,
                .id = group_->id + member_,
                .type = group_->type,
                .up = is_up(),
                .verified = finding_ == defect::Finding::working,
                .reason = std::string(reason()),
                .since = since_,
                .local_label = session_->spec.local_label,
                .remote_label = session_->spec.remote_label,
                .control_word = channel.control_word,
                .cv = channel.cv,
                .faults = faults_,
                .worker = session_->worker};
    if (!channel.cv.empty()) {
        view.cc = channel.cc;
    }
    if (finding_) {
        view.bfd = session_->bfd;
        std::ranges::copy_if(defect::all_defects, std::back_inserter(view.defects),
                             [&](defect::Defect defect) { return implies(*finding_, defect); });
    }
    return view;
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
        profiles.push_back(profiles_.use(peer.name, pw_profile(group, path_to(peer, ports))));
        for (uint32_t member = 0; member < group.size(); ++member) {
            std::string name = group.member_name(member);
            Pw* pw = find(name);
            if (pw == nullptr) {
                auto fresh = std::make_unique<Pw>(std::move(name));
                pw = fresh.get();
                by_name_.emplace(pw->name_, std::move(fresh));
                ++changes.added;
            } else if (carry_over(*pw, peer, group, member,
                                  spec_of(group, member, profiles.back()))) {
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
            start(*pw, spec_of(*pw->group_, pw->member_, profiles[pw->group_ - config.pws.data()]));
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
    const bool changed = session.spec != spec || pw.group_->type != group.type ||
                         pw.group_->id + pw.member_ != group.id + member;
    sessions_.update(session, spec);
    return changed;
}

void Pws::start(Pw& pw, const SessionSpec& spec) {
    pw.session_ = &sessions_.add(spec, [this, &pw] { session_reported(pw); });
    pw.finding_.reset();
    if (spec.profile->profile.runs_bfd()) {
        pw.finding_ = defect::diagnose(pw.session_->bfd.status);
    }
    pw.was_ever_up_ = false;
    pw.down_events_seen_ = 0;
    pw.since_ = std::chrono::system_clock::now();
    count(pw, +1);
    if (pw.faults_.drop_tx || pw.faults_.drop_rx) {
        set_faults(pw, pw.faults_);
    }
}

void Pws::stop(Pw& pw) {
    count(pw, -1);
    sessions_.retire(*std::exchange(pw.session_, nullptr));
}

void Pws::session_reported(Pw& pw) {
    const bfd::Status& status = pw.session_->bfd.status;
    const defect::Finding finding = defect::diagnose(status);
    const bool fell = std::exchange(pw.down_events_seen_, status.down_events) != status.down_events;
    if (finding == pw.finding_ && !fell) {
        return;
    }
    const bool was_up = pw.is_up();
    count(pw, -1);
    pw.finding_ = finding;
    count(pw, +1);
    if (fell || was_up != pw.is_up()) {
        pw.since_ = std::chrono::system_clock::now();
    }
    // The steps of the first handshake are no news.
    pw.was_ever_up_ |= pw.is_up() || fell;
    if (pw.was_ever_up_) {
        log_.note(pw.name_, pw.is_up(),
                  fell && pw.is_up() ? "BFD fell and recovered" : pw.reason());
    }
}

void Pws::count(const Pw& pw, int change) {
    tally_.pws.total += change;
    tally_.pws.up += pw.is_up() ? change : 0;
    if (pw.finding_) {
        tally_.bfd.total += change;
        tally_.bfd.up += pw.is_up() ? change : 0;
        for (const defect::Defect defect : defect::all_defects) {
            tally_.defects[static_cast<size_t>(defect)] +=
                implies(*pw.finding_, defect) ? change : 0;
        }
    }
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
