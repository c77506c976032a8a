// SPDX-License-Identifier: BSD-3-Clause
#include "control/pws.hpp"

#include <utility>

namespace pwoam::control {

namespace {

// Whether the PW is the same one to the peer.
bool signals_alike(const Pw& pw, const config::Peer& peer, const config::PwGroup& group,
                   uint32_t member) {
    const config::Peer& before = pw.peer();
    if (before.name != peer.name || pw.group().signalling != group.signalling ||
        pw.group().shutdown != group.shutdown) {
        return false;
    }
    return group.signalling == config::Signalling::none ||
           (before.address == peer.address && before.local_address == peer.local_address &&
            before.psn == peer.psn && offer_of(pw.group(), pw.member()) == offer_of(group, member));
}

}  // namespace

Pws::Pws(asio::io_context& io, datapath::Datapath& datapath, Profiles& profiles, Sessions& sessions,
         Host& host, Signallers signallers, OamAgents& agents, DefectMapper& mapper)
    : datapath_(datapath),
      profiles_(profiles),
      sessions_(sessions),
      host_(host),
      signallers_(signallers),
      mapper_(mapper),
      install_timer_(io) {
    signallers.ldp.on_binding = [this](Pw& pw, const signalling::Binding& binding) {
        bind(pw, binding);
    };
    signallers.l2tp.on_binding = signallers.ldp.on_binding;
    sessions.on_pw_report = [this](Pw& pw) { mapper_.assess(pw); };
    sessions.on_message = [this, &agents](Pw* pw, const datapath::Message& message) {
        if (pw == nullptr || !agents.take(*pw, message)) {
            on_message(pw, message);
        }
    };
}

Changes Pws::apply(const Planner& plan) {
    const config::Config& config = plan.config;
    mapper_.pause();
    plan_.emplace(plan);
    awaiting_install_.clear();  // those that stay are installed below
    const std::vector<Pw*> before = std::exchange(list_, {});
    const auto is_listed = [&](const Pw& pw) {
        return !config.pws.empty() && !std::less()(pw.group_, &config.pws.front()) &&
               !std::less()(&config.pws.back(), pw.group_);
    };

    Changes changes;
    for (const config::PwGroup& group : config.pws) {
        const config::Peer& peer = config.peers[group.peer];
        for (uint32_t member = 0; member < group.size(); ++member) {
            std::string name = group.member_name(member);
            Pw* pw = find(name);
            if (pw == nullptr) {
                auto fresh = std::make_unique<Pw>(std::move(name));
                pw = fresh.get();
                by_name_.emplace(pw->name_, std::move(fresh));
                ++changes.added;
            } else if (carry_over(*pw, peer, group, member)) {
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

    signallers_.ldp.apply(config);
    signallers_.l2tp.apply(config);
    mapper_.apply(*plan_, list_);
    for (Pw* pw : list_) {
        if (!pw->started_) {
            start(*pw);
        }
        if (const auto spec = pw->is_installed() ? std::nullopt : spec_of(*pw)) {
            install(*pw, *spec);
        } else {
            mapper_.assess(*pw);
        }
    }
    latest_static_ = {};
    return changes;
}

bool Pws::carry_over(Pw& pw, const config::Peer& peer, const config::PwGroup& group,
                     uint32_t member) {
    if (!signals_alike(pw, peer, group, member)) {
        stop(pw);
        return true;
    }
    const bool changed = pw.group_->ping != group.ping ||
                         pw.group_->require_vccv != group.require_vccv ||
                         pw.group_->forwards() != group.forwards() ||
                         pw.group_->id + pw.member_ != group.id + member;
    pw.peer_ = &peer;
    pw.group_ = &group;
    pw.member_ = member;
    return adjust(pw, spec_of(pw), true) || changed;
}

void Pws::start(Pw& pw) {
    pw.started_ = true;
    pw.is_news_ = false;
    if (pw.group_->signalling != config::Signalling::none) {
        pw.signalled_ = std::make_unique<signalling::Binding>();
        pw.signalled_->obstacle = "not signalled yet";
        if (pw.group_->shutdown) {
            pw.signalled_->obstacle = describe(defect::Finding::local_admin_down);
        } else {
            signallers_.of(*pw.group_).add(pw, pw.peer_->name, offer_of(*pw.group_, pw.member_));
        }
    }
}

void Pws::stop(Pw& pw) {
    adjust(pw, std::nullopt, true);
    pw.started_ = false;
    if (std::exchange(pw.signalled_, nullptr)) {
        signallers_.of(*pw.group_).remove(pw);
    }
}

void Pws::bind(Pw& pw, const signalling::Binding& binding) {
    *pw.signalled_ = binding;
    if (binding.obstacle.empty() && !profiles_.can_hold({plan_->pw_profile(*pw.group_, binding)})) {
        pw.signalled_->obstacle = "too many combinations of a peer and PW settings";
    }
    const auto spec = spec_of(pw);
    const vccv::CvSet checks_before = pw.is_installed() ? pw.profile().channel.cv : vccv::CvSet{};
    adjust(pw, spec, false);
    if (spec && !pw.is_installed()) {
        // In a batch, because a session that replaces another must wait for its farewell.
        awaiting_install_.push_back(&pw);
        if (!install_timer_.running()) {
            install_timer_.after({}, [this] { install_awaiting(); });
        }
    } else if (spec && pw.profile().channel.cv != checks_before) {
        on_stop(pw);
        set_ping_finding(pw, std::nullopt);
        on_start(pw);
    } else {
        mapper_.assess(pw);
    }
}

void Pws::install_awaiting() {
    for (Pw* pw : std::exchange(awaiting_install_, {})) {
        if (const auto spec = pw->is_installed() ? std::nullopt : spec_of(*pw)) {
            install(*pw, *spec);
            on_start(*pw);
        }
    }
}

std::optional<SessionSpec> Pws::spec_of(const Pw& pw) {
    const signalling::Binding binding = pw.binding();
    const config::PwGroup& group = *pw.group_;
    // Status messages go on, to say that the PW does not forward (RFC 6478).
    if (!binding.obstacle.empty() || (group.shutdown && !group.status_messages) ||
        (pw.signalled_ && group.require_vccv && !selection_of(*pw.peer_, group, binding).cc)) {
        return std::nullopt;
    }
    Profiles::Handle profile = latest_static_.first == &group
                                   ? latest_static_.second
                                   : profiles_.use(plan_->pw_profile(group, binding));
    if (!pw.signalled_) {
        latest_static_ = {&group, profile};
    }
    return plan_->pw_session(group, pw.member_, binding, std::move(profile));
}

bool Pws::adjust(Pw& pw, const std::optional<SessionSpec>& spec, bool linger) {
    if (!pw.is_installed() || pw.session_->spec == spec) {
        return false;
    }
    if (spec && pw.session_->spec.can_become(*spec)) {
        sessions_.update(*pw.session_, *spec);
        return true;
    }
    on_stop(pw);
    sessions_.retire(*std::exchange(pw.session_, nullptr), linger);
    return true;
}

void Pws::install(Pw& pw, const SessionSpec& spec) {
    pw.session_ = &sessions_.add(spec, &pw);
    mapper_.installed(pw);
    if (pw.faults_.drop_tx || pw.faults_.drop_rx) {
        set_faults(pw, pw.faults_);
    }
}

void Pws::set_ping_finding(Pw& pw, std::optional<defect::Finding> finding) {
    pw.ping_ = finding;
    mapper_.assess(pw);
}

void Pws::send(const Pw& pw, wire::ChannelType type, wire::Bytes message,
               const std::optional<vccv::Steering>& steering, bool routed) {
    if (routed && host_.send_routed(pw.peer_->name, message)) {
        return;
    }
    datapath_.send_message(pw.session_->worker, {pw.session_->id, type, routed, steering}, message);
}

Pw* Pws::find(std::string_view name) {
    const auto found = by_name_.find(name);
    return found == by_name_.end() ? nullptr : found->second.get();
}

void Pws::set_faults(Pw& pw, engine::Faults faults) {
    pw.faults_ = faults;
    if (pw.is_installed()) {
        datapath_.send(pw.session_->worker, engine::SetFaults{pw.session_->id.slot, faults});
    }
}

void Pws::set_faults(Pw& pw, CircuitFaults faults) {
    pw.circuit_faults_ = faults;
    mapper_.assess(pw);
}

}  // namespace pwoam::control
