// SPDX-License-Identifier: BSD-3-Clause
#include "shell/views.hpp"

#include "shell/cells.hpp"

namespace pwoam::shell::views {
namespace {

constexpr auto right = Column::right;

std::string up_of(const Json& counts, const char* up = "up", const char* total = "total") {
    const auto down = counts.at(total).get<int64_t>() - counts.at(up).get<int64_t>();
    return fmt::format("{} of {} up{}", text(counts, up), text(counts, total),
                       down == 0 ? "" : fmt::format(", {} down", down));
}

Row pw_row(const Json& pw) {
    std::string remark;
    // Where the PW cannot even run, the reason says more than the defect does.
    const bool runs = pw.at("signalled").get<bool>() && pw.at("cause") != "no-next-hop";
    if (runs && !pw.at("defects").empty()) {
        remark = text(pw, "defects");
    } else if (pw.at("state") != "up") {
        remark = text(pw, "reason");
    }
    if (!pw.at("faults").empty()) {
        remark += fmt::format("{}[{}]", remark.empty() ? "" : " ", text(pw, "faults"));
    }
    return {text(pw, "name"),
            text(pw, "peer"),
            text(pw, "id"),
            demultiplexer(pw, "local"),
            demultiplexer(pw, "remote"),
            text(pw, "state"),
            text(pw.at("bfd"), "state"),
            remark};
}

Row bfd_row(const Json& bfd) {
    return {text(bfd, "name"),
            text(bfd, "kind"),
            text(bfd, "peer"),
            text(bfd, "state"),
            is_silent(bfd.at("remote")) ? "silent" : text(bfd.at("remote"), "state"),
            text(bfd, "diagnostic"),
            timer(bfd, "tx_interval_us"),
            timer(bfd, "detection_time_us"),
            text(bfd, "down_events")};
}

std::vector<Row> rows_of(const Json& items, std::initializer_list<const char*> keys) {
    std::vector<Row> rows;
    for (const Json& item : items) {
        Row& row = rows.emplace_back();
        for (const char* key : keys) {
            row.push_back(text(item, key));
        }
    }
    return rows;
}

std::vector<Row> counter_rows(const Json& counts, bool with_zeros) {
    std::vector<Row> rows;
    for (const auto& [name, count] : counts.items()) {
        if (with_zeros || count != 0) {
            rows.push_back({"  " + name, count.dump()});
        }
    }
    return rows;
}

// A few lines for each peer; `particulars` gives those of its protocol.
std::string signalling_peers(const Json& result, std::string_view protocol,
                             std::string (*particulars)(const Json&)) {
    std::string page;
    for (const Json& peer : result.at("peers")) {
        page += page.empty() ? "" : "\n";
        page += printable(fmt::format("{} with {} is {}", protocol, text(peer, "peer"),
                                      text(peer, "state"))) +
                '\n';
        page += field("  Address", text(peer, "address"));
        if (!peer.at("uptime_s").is_null()) {
            page += field("  Uptime", elapsed(number(peer, "uptime_s")));
        }
        page +=
            field("  Pseudowires",
                  fmt::format("{} of {} signalled", text(peer, "pws_bound"), text(peer, "pws"))) +
            particulars(peer) + field("  Messages", traffic(peer, "messages_rx", "messages_tx")) +
            field("  Resets", text(peer, "resets"));
        if (const std::string error = text(peer, "last_error"); !error.empty()) {
            page += field("  Last error", error);
        }
    }
    return page.empty() ? fmt::format("No {} peers are configured.\n", protocol) : page;
}

std::string ldp_fields(const Json& peer) {
    return field("  Unclaimed", text(peer, "unclaimed_mappings") + " of the peer's PW mappings") +
           field("  LSR ID", text(peer, "lsr_id")) + field("  Our role", text(peer, "role")) +
           field("  TCP MD5", text(peer, "md5")) +
           field("  Hold times",
                 fmt::format("hello {} s, keepalive {} s", text(peer, "hello_hold_s"),
                             text(peer, "keepalive_s")));
}

std::string l2tp_fields(const Json& peer) {
    const auto known = [&](const char* key) {
        return peer.at(key) == 0 || text(peer, key).empty() ? "-" : text(peer, key);
    };
    return field("  Transport", text(peer, "transport")) +
           field("  Remote host", known("remote_host")) +
           field("  Connection ID",
                 fmt::format("local {}, remote {}", known("local_id"), known("remote_id"))) +
           field("  Digest", peer.at("digest").is_null() ? "none" : text(peer, "digest")) +
           field("  Retransmitted", text(peer, "retransmissions"));
}

std::string counted_since(const Json& result) {
    const Json cleared = result.value("cleared", Json());
    return cleared.is_null() ? ""
                             : fmt::format("\nCounted since {}\n", moment(cleared.get<double>()));
}

std::string pw_counts(const Json& pws) {
    const auto waiting = pws.at("total").get<int64_t>() - pws.at("signalled").get<int64_t>();
    return up_of(pws) + (waiting == 0 ? "" : fmt::format(" ({} not signalled)", waiting));
}

}  // namespace

std::string summary(const Json& result) {
    std::vector<std::string> defects;
    for (const auto& [name, count] : result.at("defects").items()) {
        if (count != 0) {
            defects.push_back(count.dump() + ' ' + name);
        }
    }
    const Json& peers = result.at("peers");
    const std::string peer_bfd =
        peers.at("bfd_total") == 0 ? "" : "; IP BFD " + up_of(peers, "bfd_up", "bfd_total");
    const Json& sbfd = result.at("sbfd");
    const std::string initiators =
        sbfd.at("total") == 0 && sbfd.at("down_events") == 0
            ? ""
            : field("S-BFD initiators", up_of(sbfd)) + field("Times down", downs(sbfd));
    const bool hugepages = result.at("hugepages").get<bool>();
    return field("Router ID", text(result, "router_id")) +
           field("Version", text(result, "version")) +
           field("Uptime", elapsed(number(result, "uptime_s"))) +
           field("Workers", text(result, "workers") +
                                (hugepages ? ", on huge pages" : ", without huge pages")) +
           field("Ports", up_of(result.at("ports"))) +
           field("Peers", text(peers, "total") + peer_bfd) +
           field("Pseudowires", pw_counts(result.at("pw"))) +
           field("PW BFD sessions", up_of(result.at("bfd"))) +
           field("Times down", downs(result.at("bfd"))) + initiators +
           field("Defects", defects.empty() ? "none" : fmt::format("{}", fmt::join(defects, ", ")));
}

std::string ldp(const Json& result) {
    return signalling_peers(result, "LDP", ldp_fields);
}

std::string l2tp(const Json& result) {
    return signalling_peers(result, "L2TPv3", l2tp_fields);
}

std::string cleared(const Json& result) {
    return fmt::format("Signalling with {} starts again.\n", printable(text(result, "peer")));
}

std::string ports(const Json& result) {
    const Json& all = result.at("ports");
    if (all.empty()) {
        return "No ports are configured.\n";
    }
    return Table({{"Port"}, {"Link"}, {"MAC"}, {"Driver"}, {"TAP"}, {"Device"}})
               .format(rows_of(all, {"name", "link", "mac", "driver", "tap", "device"})) +
           '\n' +
           Table({{"Port"},
                  {"Queues", right},
                  {"MTU", right},
                  {"RX packets", right},
                  {"TX packets", right},
                  {"RX missed", right},
                  {"TX errors", right}})
               .format(rows_of(all, {"name", "queues", "mtu", "rx_packets", "tx_packets",
                                     "rx_missed", "tx_errors"})) +
           counted_since(result);
}

std::string workers(const Json& result) {
    std::vector<Row> rows;
    for (const Json& worker : result.at("workers")) {
        rows.push_back(
            {text(worker, "worker"), worker.at("cpu").is_null() ? "any" : text(worker, "cpu"),
             text(worker, "sessions"), fmt::format("{:.1f}%", 100 * number(worker, "load")),
             fmt::format("{:.0f}", number(worker, "rx_pps")),
             fmt::format("{:.0f}", number(worker, "tx_pps")), text(worker, "handed_off"),
             text(worker, "stalls"), duration(worker, "longest_gap_us")});
    }
    return Table({{"Worker"},
                  {"CPU"},
                  {"Sessions", right},
                  {"Load", right},
                  {"RX pps", right},
                  {"TX pps", right},
                  {"Handed off", right},
                  {"Stalls", right},
                  {"Max gap", right}})
        .format(std::move(rows));
}

std::string counters(const Json& result) {
    std::vector<Row> rows = counter_rows(result.at("packets"), true);
    rows.insert(rows.begin(), Row{"Packets"});
    const std::vector<Row> drops = counter_rows(result.at("drops"), false);
    rows.push_back({"Drops", drops.empty() ? "none" : ""});
    rows.insert(rows.end(), drops.begin(), drops.end());
    return Table({{""}, {"", right}}).format(std::move(rows)) + counted_since(result);
}

std::string reload(const Json& result) {
    std::string warnings;
    for (const Json& warning : result.value("warnings", Json::array())) {
        warnings += "Note: " + printable(warning.get<std::string>()) + ".\n";
    }
    return fmt::format("Reloaded. Pseudowires: {} added, {} changed, {} removed, {} unchanged.\n",
                       text(result, "added"), text(result, "changed"), text(result, "removed"),
                       text(result, "unchanged")) +
           warnings;
}

std::string faults(const Json& result) {
    return printable(fmt::format("Injected faults on {}: {}", text(result, "name"),
                                 text(result, "faults"))) +
           '\n';
}

List pw_list() {
    return {{{"Name"},
             {"Peer"},
             {"ID", right},
             {"Local", right},
             {"Remote", right},
             {"State"},
             {"BFD"},
             {"Defects or reason"}},
            pw_row,
            "No pseudowires are configured."};
}

List bfd_list() {
    return {{{"Name"},
             {"Kind"},
             {"Peer"},
             {"State"},
             {"Remote"},
             {"Diag", right},
             {"TX", right},
             {"Detect", right},
             {"Downs", right}},
            bfd_row,
            "No BFD sessions are configured."};
}

}  // namespace pwoam::shell::views
