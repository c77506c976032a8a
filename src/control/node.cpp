// SPDX-License-Identifier: BSD-3-Clause
#include "control/node.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "control/captures.hpp"
#include "control/config_store.hpp"
#include "control/events.hpp"
#include "control/kernel_sinks.hpp"
#include "control/logging.hpp"
#include "control/peer_sessions.hpp"
#include "control/pings.hpp"
#include "control/plan.hpp"
#include "control/pws.hpp"
#include "control/worker_monitor.hpp"
#include "datapath/clock.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

constexpr std::chrono::milliseconds link_check_period(100);

std::vector<std::string> changes_needing_restart(const config::Node& from, const config::Node& to) {
    std::vector<std::string> errors;
    const auto require = [&](bool same, std::string_view key) {
        if (!same) {
            errors.push_back(fmt::format("node.{}: cannot change without a restart", key));
        }
    };
    require(from.workers == to.workers, "workers");
    require(from.control_cpu == to.control_cpu, "control_cpu");
    require(from.busy_poll == to.busy_poll, "poll");
    require(from.syslog == to.syslog, "syslog");
    return errors;
}

}  // namespace

struct Node::Parts {
    Parts(asio::io_context& context, const config::Config& first, std::string path,
          std::string bytes, const std::vector<std::string>& eal_arguments)
        : io(context),
          store(io, events, std::move(path), std::move(bytes),
                [this](config::Config next) { return change_to(std::move(next)); }),
          datapath(first, eal_arguments),
          profiles(datapath),
          sessions(io, datapath),
          peer_sessions(io, profiles, sessions, events),
          host(io, datapath),
          ldp(LdpSignaller::make(io)),
          l2tp(L2tpSignaller::make(io)),
          agents(io, datapath, host),
          paths(io, host, peer_sessions),
          mapper(io, datapath, agents, paths, {*ldp, *l2tp}, events),
          pws(io, datapath, profiles, sessions, host, {*ldp, *l2tp}, agents, mapper),
          pings(io, pws),
          captures(io, datapath, sessions, pws),
          monitor(io, datapath),
          link_timer(io) {
        host.on_next_hop = [this](const std::string& peer) {
            const auto mac = host.next_hop(peer);
            profiles.set_next_hop(peer, mac ? std::optional(*mac) : std::nullopt);
            paths.look_soon();
        };
        ldp->on_session = session_recorder(EventKind::ldp);
        l2tp->on_session = session_recorder(EventKind::l2tp);
        link_timer.every(link_check_period, [this] {
            for (const auto& port : ports) {
                port->check_link();
            }
        });
    }

    Signaller::OnSession session_recorder(EventKind kind) {
        return [this, kind](std::string_view peer, bool up, std::string_view reason) {
            events.record(kind, peer, up ? "up" : "down", reason);
        };
    }

    // What a signalled PW needs depends on its binding; it may replace any profile that it has.
    bool profiles_fit(const Planner& plan) const {
        std::vector<ProfileSpec> wanted;
        for (const config::Peer& peer : plan.config.peers) {
            if (peer.bfd) {
                wanted.push_back(plan.ip_bfd_profile(peer));
            }
        }
        for (const config::PwGroup& group : plan.config.pws) {
            if (group.signalling == config::Signalling::none) {
                wanted.push_back(plan.pw_profile(
                    group, static_binding(plan.config.peers[group.peer], group, 0)));
            }
        }
        return profiles.can_hold(wanted, !ldp->peers().empty() || !l2tp->peers().empty());
    }

    // All that can fail comes first, and touches nothing that runs.
    tl::expected<Changes, Refusal> apply(config::Config next) {
        auto next_ports = open_ports(io, datapath, next.ports, ports);
        if (!next_ports) {
            return tl::unexpected(next_ports.error());
        }
        if (!profiles_fit({next, *next_ports, host})) {
            return tl::unexpected(Refusal{
                .errors = {fmt::format("more than {} combinations of a peer and PW settings",
                                       datapath::Datapath::max_profiles)}});
        }
        const auto prepared = host.prepare(next, *next_ports)
                                  .and_then([&] { return ldp->prepare(next); })
                                  .and_then([&] { return l2tp->prepare(next); })
                                  .and_then([&] { return agents.prepare(next); })
                                  .and_then([&] { return prepare_followers(next); });
        if (!prepared) {
            host.abandon();
            ldp->abandon();
            l2tp->abandon();
            agents.abandon();
            return tl::unexpected(Refusal{false, {printable(prepared.error())}});
        }
        return commit(std::move(next), std::move(*next_ports));
    }

    tl::expected<void, std::string> prepare_followers(const config::Config& next) {
        for (auto each = followers.begin(); each != followers.end(); ++each) {
            if (auto prepared = each->prepare(next); !prepared) {
                std::for_each(followers.begin(), each, [](Follower& done) { done.abandon(); });
                return prepared;
            }
        }
        return {};
    }

    Changes commit(config::Config next, Ports next_ports) {
        // The PWs point into the old configuration until they have been carried over.
        const config::Config previous = std::exchange(config, std::move(next));
        Ports closing = std::exchange(ports, std::move(next_ports));
        const Planner plan{config, ports, host};

        set_log_level(config.node.log_level);
        sessions.limit_retired();
        for (size_t i = 0; i < ports.size(); ++i) {
            ports[i]->on_carrier = [this, &port = *ports[i], name = config.ports[i].name] {
                events.record(EventKind::port, name, port.link_up() ? "up" : "down",
                              port.link_up() ? "the port has carrier" : "the port has no carrier");
                paths.look_soon();
                agents.link_changed(port);
            };
            ports[i]->configure(config.ports[i], plan.role_of_port(i));
        }
        set_tunnel_labels(previous.node.local_tunnel_labels, config.node.local_tunnel_labels);
        // One busy PW is on one worker, so that worker needs at least the PW's own allowance.
        const config::Node& node = config.node;
        datapath.broadcast(engine::SetPingRates{
            node.ping_rate_per_pw, std::max(node.ping_rate / datapath.worker_count(),
                                            std::min(node.ping_rate, node.ping_rate_per_pw))});
        host.apply(config, ports);
        sinks.apply(config);
        peer_sessions.apply(plan);
        paths.apply(config, ports);
        const Changes changes = pws.apply(plan);
        pings.apply(config);

        std::erase_if(closing,
                      [&](const auto& port) { return std::ranges::count(ports, port) != 0; });
        if (!closing.empty()) {
            sessions.finish_retiring();
        }
        for (const auto& port : closing) {
            port->detach();
        }
        datapath.sync();
        for (const Follower& follower : followers) {
            follower.commit();
        }
        return changes;
    }

    void set_tunnel_labels(std::vector<uint32_t> before, std::vector<uint32_t> after) {
        std::ranges::sort(after);
        for (const uint32_t label : after) {
            datapath.broadcast(engine::SetTunnelLabel{label, true});
        }
        std::erase_if(before,
                      [&](uint32_t label) { return std::ranges::binary_search(after, label); });
        for (const uint32_t label : before) {
            datapath.broadcast(engine::SetTunnelLabel{label, false});
        }
    }

    tl::expected<Changes, Refusal> change_to(config::Config next) {
        const Refusal refusal{.errors = changes_needing_restart(config.node, next.node)};
        return refusal.errors.empty() ? apply(std::move(next)) : tl::unexpected(refusal);
    }

    asio::io_context& io;
    Time started = datapath::now();
    config::Config config;
    Events events;
    ConfigStore store;
    datapath::Datapath datapath;
    Ports ports;
    Profiles profiles;
    Sessions sessions;
    PeerSessions peer_sessions;
    Host host;
    std::unique_ptr<LdpSignaller> ldp;
    std::unique_ptr<L2tpSignaller> l2tp;
    OamAgents agents;
    Paths paths;
    DefectMapper mapper;
    Pws pws;
    Pings pings;
    Captures captures;
    KernelSinks sinks;
    WorkerMonitor monitor;
    Timer link_timer;
    std::vector<Follower> followers;
    bool last_reload_succeeded = true;
};

Node::Node(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Node::~Node() = default;

tl::expected<std::unique_ptr<Node>, Refusal> Node::start(
    asio::io_context& io, config::Config config, std::string config_path, std::string config_bytes,
    const std::vector<std::string>& eal_arguments) {
    std::unique_ptr<Parts> parts;
    try {
        parts = std::make_unique<Parts>(io, config, std::move(config_path), std::move(config_bytes),
                                        eal_arguments);
    } catch (const std::runtime_error& error) {
        return tl::unexpected(Refusal{false, {error.what()}});
    }
    // If this throws, the workers may be polling the ports, so nothing may be destroyed.
    Parts* running = parts.release();
    const auto applied = running->apply(std::move(config));
    parts.reset(running);
    if (!applied) {
        return tl::unexpected(applied.error());
    }
    return std::unique_ptr<Node>(new Node(std::move(parts)));
}

tl::expected<Changes, Refusal> Node::reload() {
    auto result = parts_->store.reload();
    parts_->last_reload_succeeded = result.has_value();
    if (result) {
        spdlog::info("reloaded: {} PWs added, {} changed, {} removed", result->added,
                     result->changed, result->removed);
        events().record(EventKind::config, "", "reloaded",
                        fmt::format("{} PWs added, {} changed, {} removed", result->added,
                                    result->changed, result->removed));
        return result;
    }
    const auto& errors = result.error().errors;
    spdlog::error("reload refused, nothing changed; errors: {}", errors.size());
    events().record(EventKind::config, "", "refused",
                    fmt::format("the reload changed nothing; errors: {}", errors.size()));
    for (const std::string& error : std::span(errors).first(std::min<size_t>(errors.size(), 20))) {
        spdlog::error("{}", error);
    }
    return result;
}

bool Node::last_reload_succeeded() const {
    return parts_->last_reload_succeeded;
}

const config::Config& Node::config() const {
    return parts_->config;
}

ConfigStore& Node::store() {
    return parts_->store;
}

void Node::add_follower(Follower follower) {
    parts_->followers.push_back(std::move(follower));
}

bool Node::end_signalling() {
    parts_->followers.clear();
    const bool signals = !ldp_peers().empty() || !l2tp_peers().empty();
    parts_->ldp->shut_down();
    parts_->l2tp->shut_down();
    return signals;
}

void Node::shut_down() {
    parts_->apply({.node = parts_->config.node});
}

std::vector<LdpPeerView> Node::ldp_peers() const {
    return parts_->ldp->peers();
}

std::vector<L2tpPeerView> Node::l2tp_peers() const {
    return parts_->l2tp->peers();
}

bool Node::clear(config::Signalling protocol, std::string_view peer) {
    return protocol == config::Signalling::ldp ? parts_->ldp->clear(peer)
                                               : parts_->l2tp->clear(peer);
}

Summary Node::summary() const {
    Summary summary{.router_id = parts_->config.node.router_id,
                    .uptime = datapath::now() - parts_->started,
                    .hugepages = datapath::Datapath::has_hugepages(),
                    .workers = parts_->datapath.worker_count(),
                    .peers = parts_->config.peers.size(),
                    .tally = parts_->mapper.tally(),
                    .down_events = parts_->sessions.pw_down_events(),
                    .sbfd_down_events = parts_->sessions.sbfd_down_events()};
    for (const auto& port : parts_->ports) {
        ++summary.ports.total;
        summary.ports.up += port->link_up() ? 1 : 0;
    }
    for (const PeerBfdView& peer : peer_sessions()) {
        ++summary.peer_bfd.total;
        summary.peer_bfd.up += peer.bfd.status.state == bfd::State::up ? 1 : 0;
    }
    return summary;
}

std::vector<PortView> Node::ports() const {
    std::vector<PortView> views;
    for (const auto& port : parts_->ports) {
        views.push_back(port->view());
        views.back().tap = parts_->host.tap_name(port->index());
    }
    return views;
}

std::vector<WorkerView> Node::workers() {
    std::vector<WorkerView> views = parts_->monitor.views();
    const std::vector<unsigned>& cpus = parts_->config.node.workers;
    for (unsigned worker = 0; worker < views.size(); ++worker) {
        views[worker].cpu = cpus.empty() ? std::nullopt : std::optional(cpus[worker]);
        views[worker].sessions = parts_->sessions.count_on(worker);
    }
    return views;
}

CountersView Node::counters() {
    std::array<uint64_t, drop_count> drops = parts_->agents.drops().drops;
    std::ranges::transform(drops, parts_->pings.drops(), drops.begin(), std::plus());
    return parts_->monitor.counters(drops);
}

std::vector<PeerBfdView> Node::peer_sessions() const {
    return parts_->peer_sessions.views();
}

size_t Node::pw_count() const {
    return parts_->pws.size();
}

const Pw& Node::pw_at(size_t index) const {
    return parts_->pws[index];
}

Pw* Node::find_pw(std::string_view name) {
    return parts_->pws.find(name);
}

Pings& Node::pings() {
    return parts_->pings;
}

Events& Node::events() {
    return parts_->events;
}

Captures& Node::captures() {
    return parts_->captures;
}

PwView Node::view(const Pw& pw) const {
    return parts_->pws.view(pw);
}

engine::SessionCounters Node::packet_counts(const Pw& pw) {
    if (!pw.is_installed()) {
        return {};
    }
    return parts_->datapath.read_session_counters(pw.session().worker, pw.session().id.slot);
}

void Node::clear_packet_counts(size_t first_pw, size_t count) {
    for (size_t index = first_pw; index < std::min(first_pw + count, pw_count()); ++index) {
        if (const Pw& pw = pw_at(index); pw.is_installed()) {
            parts_->datapath.send(pw.session().worker,
                                  datapath::ClearSessionCounters{pw.session().id.slot});
        }
    }
    parts_->datapath.sync();
}

void Node::set_faults(Pw& pw, engine::Faults faults) {
    parts_->pws.set_faults(pw, faults);
    parts_->datapath.sync();
}

void Node::set_faults(Pw& pw, CircuitFaults faults) {
    parts_->pws.set_faults(pw, faults);
}

DefectsView Node::defects(const Pw& pw) const {
    return parts_->mapper.view(pw);
}

std::vector<AlarmView> Node::alarms() const {
    return parts_->mapper.alarms();
}

std::vector<LinkView> Node::links() const {
    return parts_->agents.links();
}

std::optional<TunnelFaults> Node::tunnel(std::string_view peer) const {
    return parts_->paths.tunnel(peer);
}

void Node::set_tunnel(std::string_view peer, TunnelFaults faults) {
    parts_->paths.set_tunnel(peer, faults);
}

}  // namespace pwoam::control
