// SPDX-License-Identifier: BSD-3-Clause
#include "control/ping_periodic.hpp"

#include <map>
#include <random>

#include "control/ping_setup.hpp"
#include "control/pws.hpp"
#include "datapath/clock.hpp"

namespace pwoam::control {
namespace {

using Health = ping::Monitor::Health;

// Probes that are due this close together share a wake-up.
constexpr Duration granularity = std::chrono::milliseconds(1);

defect::Finding finding_of(Health health) {
    switch (health) {
        case Health::working:
            return defect::Finding::ping_working;
        case Health::lost:
            return defect::Finding::ping_lost;
        case Health::refused:
            return defect::Finding::ping_refused;
        case Health::unknown:
            break;
    }
    return defect::Finding::ping_pending;
}

ping::Type type_of(const config::PeriodicPing& settings) {
    return settings.type == config::PingType::lsp ? ping::Type::lsp : ping::Type::icmp;
}

// Signalling may have left the PW without the kind of ping that it asks for.
bool can_ping(const Pw& pw) {
    const auto& settings = pw.group().ping;
    return settings && pw.is_installed() &&
           pw.profile().channel.cv.has(type_of(*settings) == ping::Type::lsp ? vccv::Cv::lsp_ping
                                                                             : vccv::Cv::icmp_ping);
}

}  // namespace

PeriodicPings::PeriodicPings(asio::io_context& io, Pws& pws)
    : pws_(pws), last_handle_(std::random_device()()), timer_(io) {}

void PeriodicPings::apply(const config::Config& config) {
    node_ = &config.node;
    remove_unwanted();
    const std::vector<Pw*> starting = new_or_changed(config);
    // PWs of one interval are spread over the whole of it.
    std::map<Duration, std::vector<Pw*>> by_interval;
    for (Pw* pw : starting) {
        by_interval[pw->group().ping->interval].push_back(pw);
    }
    const Time now = clock_.wake(datapath::now());
    for (const auto& [interval, pws] : by_interval) {
        Time first_probe = now;
        for (Pw* pw : pws) {
            start(*pw, first_probe);
            first_probe += interval / std::ssize(pws);
        }
    }
    sleep(now);
}

void PeriodicPings::add(Pw& pw) {
    if (can_ping(pw)) {
        const Time now = clock_.wake(datapath::now());
        // Signalling brings PWs up in bursts; spread their probes over the interval.
        constexpr uint32_t phases = 1024;
        start(pw, now + pw.group().ping->interval / phases * (last_handle_ * 633 % phases));
        sleep(now);
    }
}

void PeriodicPings::remove_unwanted() {
    for (auto each = entries_.begin(); each != entries_.end();) {
        Pw& pw = *each++->second.pw;
        if (!can_ping(pw)) {
            remove(pw);
            pws_.set_ping_finding(pw, std::nullopt);
        }
    }
}

std::vector<Pw*> PeriodicPings::new_or_changed(const config::Config& config) {
    std::vector<Pw*> found;
    shortest_timeout_ = Duration::max();
    for (const config::PwGroup& group : config.pws) {
        if (!group.ping) {
            continue;
        }
        shortest_timeout_ = std::min(shortest_timeout_, group.ping->timeout);
        for (uint32_t member = 0; member < group.size(); ++member) {
            Pw* pw = pws_.find(group.member_name(member));
            const auto known = handles_.find(pw);
            if (can_ping(*pw) &&
                (known == handles_.end() || entries_.at(known->second).settings != *group.ping)) {
                found.push_back(pw);
            }
        }
    }
    return found;
}

void PeriodicPings::start(Pw& pw, Time first_probe) {
    const config::PeriodicPing& settings = *pw.group().ping;
    const ping::Monitor::Settings timing{settings.interval, settings.timeout,
                                         settings.loss_threshold};
    const auto [known, is_new] = handles_.try_emplace(&pw);
    uint32_t& handle = known->second;
    if (is_new) {
        do {
            handle = ++last_handle_;
        } while (handle < min_handle || entries_.contains(handle));
        entries_.emplace(handle, Entry{&pw, settings, {timing, first_probe}});
        pws_.set_ping_finding(pw, defect::Finding::ping_pending);
    }
    Entry& entry = entries_.at(handle);
    entry.settings = settings;
    entry.monitor.configure(timing, first_probe);
    schedule(handle, entry);
}

void PeriodicPings::remove(const Pw& pw) {
    if (const auto known = handles_.extract(&pw)) {
        entries_.erase(known.mapped());
    }
}

bool PeriodicPings::take(const ping::Answer& answer, const Pw* arrived_on) {
    const auto found = entries_.find(answer.id.handle);
    if (found == entries_.end()) {
        return false;
    }
    Entry& entry = found->second;
    const bool good = answer.error.empty();
    // The refusal of a cross-wired PW comes back on another; a good reply there proves nothing.
    const bool astray = good && arrived_on != nullptr && arrived_on != entry.pw;
    const Health before = entry.monitor.health();
    if (astray || answer.type != type_of(entry.settings) ||
        !entry.monitor.answer(answer.id.sequence, good)) {
        return false;
    }
    publish(entry, before);
    return true;
}

void PeriodicPings::schedule(uint32_t handle, Entry& entry) {
    entry.visit = entry.monitor.next_deadline();
    agenda_.emplace(entry.visit, handle);
}

void PeriodicPings::advance() {
    const Time now = clock_.wake(datapath::now());
    pws_.poll();
    while (!agenda_.empty() && agenda_.top().first <= now) {
        const auto [due, handle] = agenda_.top();
        agenda_.pop();
        const auto found = entries_.find(handle);
        if (found != entries_.end() && found->second.visit == due) {
            visit(handle, found->second, now);
        }
    }
    sleep(now);
}

void PeriodicPings::visit(uint32_t handle, Entry& entry, Time now) {
    const Health before = entry.monitor.health();
    const std::optional<uint16_t> sequence = entry.monitor.advance(now);
    publish(entry, before);
    schedule(handle, entry);
    if (sequence) {
        const ping::Prober prober = prober_for(*node_, *entry.pw, type_of(entry.settings));
        pws_.send(*entry.pw, prober.channel_type(),
                  prober.request({handle, *sequence}, 0, ntp_now()), std::nullopt, false);
    }
}

void PeriodicPings::publish(const Entry& entry, Health before) {
    if (entry.monitor.health() != before) {
        pws_.set_ping_finding(*entry.pw, finding_of(entry.monitor.health()));
    }
}

void PeriodicPings::sleep(Time now) {
    if (entries_.empty()) {
        agenda_ = {};
        timer_.cancel();
        return;
    }
    const Time deadline = std::max(agenda_.top().first, now + granularity);
    timer_.after(clock_.plan_sleep(deadline, shortest_timeout_, datapath::now()),
                 [this] { advance(); });
}

}  // namespace pwoam::control
