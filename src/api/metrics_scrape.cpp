// SPDX-License-Identifier: BSD-3-Clause
// Names and labels are public: docs/metrics.md lists them, and users' rules depend on them.
#include "api/metrics_scrape.hpp"

#include "control/pw.hpp"

namespace pwoam::api {
namespace {

constexpr size_t pws_counted_in_a_step = 4096;
constexpr size_t pws_listed_in_a_step = 256;

enum class PwState : uint8_t { up, down, shutdown, remote_shutdown };
constexpr std::array pw_state_names{"up", "down", "shutdown", "remote-shutdown"};

// Only `down` is a fault.
PwState state_of(const control::Pw& pw, defect::Finding decisive) {
    if (!pw.group().forwards()) {
        return PwState::shutdown;
    }
    if (decisive == defect::Finding::peer_admin_down) {
        return PwState::remote_shutdown;
    }
    return is_up(decisive) ? PwState::up : PwState::down;
}

double seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

void add_sessions(MetricsTable& table, const char* kind, control::Count count,
                  control::DownEvents events) {
    constexpr MetricsTable::Family sessions{"pwoam_bfd_sessions",
                                            "The PWs' BFD sessions and S-BFD initiators."};
    table.row({{"kind", kind}, {"state", "up"}}).add(sessions, count.up);
    table.row({{"kind", kind}, {"state", "down"}}).add(sessions, count.total - count.up);
    table.row({{"kind", kind}})
        .add({"pwoam_bfd_down_events_total", "Changes of the PWs' sessions from Up to Down."},
             events.all)
        .add({"pwoam_bfd_failures_total", "Down events that no AdminDown caused."},
             events.failures);
}

void add_summary(MetricsTable& table, const ScrapeSource& source) {
    const control::Summary summary = source.node.summary();
    table.row({{"version", PWOAM_VERSION}, {"router_id", to_string(summary.router_id)}})
        .add({"pwoam_build_info", "Always 1; the labels name the version and the node."}, 1);
    table.row()
        .add({"pwoam_start_time_seconds", "When the daemon started, as Unix time."},
             seconds(source.started.time_since_epoch()))
        .add({"pwoam_config_last_reload_successful", "0 if the latest reload was refused."},
             source.node.last_reload_succeeded());
    for (const defect::Defect defect : defect::all_defects) {
        table.row({{"defect", std::string(name(defect))}})
            .add({"pwoam_defect_pws", "PWs in each defect state."},
                 summary.tally.defects[static_cast<size_t>(defect)]);
    }
    add_sessions(table, "bfd", summary.tally.bfd, summary.down_events);
    add_sessions(table, "sbfd", summary.tally.sbfd, summary.sbfd_down_events);
    for (const control::AlarmView& alarm : source.node.alarms()) {
        table
            .row({{"cause", std::string(meaning_of(alarm.cause).name)},
                  {"subject_kind", std::string(alarm.subject_kind)},
                  {"subject", std::string(alarm.subject)}})
            .add({"pwoam_alarm_pws", "PWs that one cause hits, on one port, link or peer."},
                 alarm.pws);
    }
}

void add_signalling(MetricsTable& table, const char* protocol,
                    const control::SignallingPeerView& peer) {
    table.row({{"protocol", protocol}, {"peer", peer.peer}})
        .add({"pwoam_signalling_up", "1 if the LDP session or L2TPv3 connection is established."},
             peer.uptime.has_value())
        .add({"pwoam_signalling_resets_total", "Times that the session or connection ended."},
             peer.resets);
}

void add_peers(MetricsTable& table, const control::Node& node) {
    for (const control::PeerBfdView& peer : node.peer_sessions()) {
        table.row({{"peer", std::string(peer.peer)}})
            .add({"pwoam_peer_bfd_up", "1 if IP BFD to the peer is Up."},
                 peer.bfd.status.state == bfd::State::up)
            .add({"pwoam_peer_bfd_failures_total", "Its down events that no AdminDown caused."},
                 peer.bfd.status.failures);
    }
    for (const auto& peer : node.ldp_peers()) {
        add_signalling(table, "ldp", peer);
    }
    for (const auto& peer : node.l2tp_peers()) {
        add_signalling(table, "l2tp", peer);
    }
}

void add_ports(MetricsTable& table, const control::Node& node) {
    for (const control::PortView& port : node.ports()) {
        table.row({{"port", port.name}})
            .add({"pwoam_port_up", "1 if the port has carrier."}, port.link_up)
            .add({"pwoam_port_receive_packets_total", "Frames received."}, port.stats.rx_packets)
            .add({"pwoam_port_transmit_packets_total", "Frames sent."}, port.stats.tx_packets)
            .add({"pwoam_port_receive_missed_total", "Frames lost to a full receive queue."},
                 port.stats.rx_missed)
            .add({"pwoam_port_transmit_errors_total", "Frames that the device failed to send."},
                 port.stats.tx_errors);
    }
    for (const control::LinkView& link : node.links()) {
        table.row({{"link", link.settings.name}})
            .add({"pwoam_link_up", "1 if the ATM or Frame Relay link has carrier."}, link.carrier);
    }
}

void add_workers(MetricsTable& table, control::Node& node) {
    size_t number = 0;
    for (const control::WorkerView& worker : node.workers()) {
        const datapath::WorkerStats& stats = worker.stats;
        table.row({{"worker", std::to_string(number++)}})
            .add({"pwoam_worker_busy_seconds_total", "Time spent on work; its rate is the load."},
                 seconds(stats.busy))
            .add({"pwoam_worker_receive_packets_total", "Frames received."}, stats.rx_packets)
            .add({"pwoam_worker_transmit_packets_total", "Frames sent."}, stats.tx_packets)
            .add({"pwoam_worker_stalls_total", "Gaps in polling of more than 1 ms."}, stats.stalls)
            .add({"pwoam_worker_longest_gap_seconds", "The longest gap in polling since start."},
                 seconds(stats.longest_gap));
    }
    for (const auto& [reason, count] : node.counters().drops) {
        table.row({{"reason", std::string(reason)}})
            .add({"pwoam_drops_total", "Packets dropped, by reason."}, count);
    }
}

void add_pw(MetricsTable& table, const control::Pw& pw, PwState state) {
    table.row({{"pw", pw.name()}, {"peer", pw.peer().name}})
        .add({"pwoam_pw_up", "1 if the PW is up."}, state == PwState::up)
        .add({"pwoam_pw_shutdown", "1 if the PW is shut down, here or at the peer."},
             state >= PwState::shutdown)
        .add({"pwoam_pw_flaps_total", "Times that the PW went down."}, pw.flaps())
        .add({"pwoam_pw_last_change_timestamp_seconds", "Since when it is so, as Unix time."},
             seconds(pw.since().time_since_epoch()));
}

}  // namespace

std::optional<std::string> Scrape::next() {
    if (all_read_) {
        return table_.take_text();
    }
    if (configuration_ != source_.configuration) {
        begin();
    } else if (next_pw_ < source_.node.pw_count()) {
        read_some_pws();
    } else {
        add_pw_counts();
        add_summary(table_, source_);
        add_peers(table_, source_.node);
        add_ports(table_, source_.node);
        add_workers(table_, source_.node);
        all_read_ = true;
    }
    return "";
}

void Scrape::begin() {
    configuration_ = source_.configuration;
    next_pw_ = 0;
    by_peer_.assign(source_.node.config().peers.size(), {});
    table_ = {};
}

void Scrape::read_some_pws() {
    const control::Node& node = source_.node;
    const bool per_pw = node.config().metrics && node.config().metrics->per_pw;
    const size_t end = std::min(node.pw_count(),
                                next_pw_ + (per_pw ? pws_listed_in_a_step : pws_counted_in_a_step));
    // Neighbours mostly have the same findings, and assessing them is the dear part.
    std::optional<defect::Findings> assessed;
    defect::Finding decisive{};
    for (; next_pw_ < end; ++next_pw_) {
        const control::Pw& pw = node.pw_at(next_pw_);
        if (assessed != pw.findings()) {
            assessed = pw.findings();
            decisive = defect::Assessment(*assessed).decisive();
        }
        const PwState state = state_of(pw, decisive);
        ++by_peer_[pw.group().peer][static_cast<size_t>(state)];
        if (per_pw) {
            add_pw(table_, pw, state);
        }
    }
}

void Scrape::add_pw_counts() {
    const std::vector<config::Peer>& peers = source_.node.config().peers;
    for (size_t state = 0; state < pw_state_names.size(); ++state) {
        size_t total = 0;
        for (size_t peer = 0; peer < peers.size(); ++peer) {
            total += by_peer_[peer][state];
            table_.row({{"peer", peers[peer].name}, {"state", pw_state_names[state]}})
                .add({"pwoam_peer_pws", "PWs to each peer, by state."}, by_peer_[peer][state]);
        }
        table_.row({{"state", pw_state_names[state]}}).add({"pwoam_pws", "PWs by state."}, total);
    }
}

}  // namespace pwoam::api
