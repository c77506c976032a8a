// SPDX-License-Identifier: BSD-3-Clause
#include "control/alarms.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "pwoam/text.hpp"

namespace pwoam::control {

void Alarms::recount(const config::Config& config) {
    config_ = &config;
    for (auto& [key, alarm] : alarms_) {
        alarm.pws = 0;
    }
    log_soon();
}

Alarms::Key Alarms::key_of(const config::PwGroup& group, defect::Finding cause) const {
    const defect::Meaning& meaning = meaning_of(cause);
    const config::Peer& peer = config_->peers[group.peer];
    if (meaning.scope == defect::Scope::core_port) {
        return {cause, "port", config_->ports[peer.port].name};
    }
    if (meaning.location != defect::Location::local_circuit || !group.ac) {
        return {cause, "peer", peer.name};
    }
    return group.ac->kind == ac::Kind::ethernet
               ? Key{cause, "port", config_->ports[group.ac->port].name}
               : Key{cause, "link", config_->links[group.ac->link].name};
}

void Alarms::add(const config::PwGroup& group, defect::Finding cause, WallTime since,
                 bool is_news) {
    Alarm& alarm = alarms_[key_of(group, cause)];
    if (alarm.pws++ == 0 || since < alarm.since) {
        alarm.since = since;
    }
    alarm.most_pws = std::max(alarm.most_pws, alarm.pws);
    if (is_news && !alarm.is_news && meaning_of(cause).scope != defect::Scope::pw) {
        alarm.is_news = true;
        log_soon();
    }
}

void Alarms::remove(const config::PwGroup& group, defect::Finding cause) {
    if (--alarms_.at(key_of(group, cause)).pws == 0) {
        log_soon();
    }
}

// Late enough for a failure to have reached its PWs.
void Alarms::log_soon() {
    if (!log_timer_.running()) {
        log_timer_.after(std::chrono::milliseconds(100), [this] { log(); });
    }
}

void Alarms::log() {
    for (auto& [key, alarm] : alarms_) {
        const auto say = [&, &key = key, &alarm = alarm](auto level, std::string_view what) {
            spdlog::log(level, "alarm {} on {} {}, for {} PW{}: {}", what, key.subject_kind,
                        printable(key.subject), alarm.most_pws, alarm.most_pws == 1 ? "" : "s",
                        describe(key.cause));
            events_.record(EventKind::alarm, key.subject, what,
                           fmt::format("{} PW{}: {}", alarm.most_pws,
                                       alarm.most_pws == 1 ? "" : "s", describe(key.cause)));
        };
        if (alarm.is_news && !std::exchange(alarm.logged, true)) {
            say(spdlog::level::warn, "raised");
        }
        if (alarm.logged && alarm.pws == 0) {
            say(spdlog::level::info, "cleared");
        }
    }
    std::erase_if(alarms_, [](const auto& entry) { return entry.second.pws == 0; });
}

std::vector<AlarmView> Alarms::views() const {
    std::vector<AlarmView> views;
    for (const auto& [key, alarm] : alarms_) {
        if (alarm.pws != 0) {
            views.push_back({key.cause, key.subject_kind, key.subject, alarm.pws, alarm.since});
        }
    }
    return views;
}

}  // namespace pwoam::control
