// SPDX-License-Identifier: BSD-3-Clause
#include "shell/views.hpp"

#include <fmt/format.h>

#include <ctime>
#include <nlohmann/json.hpp>

#include "pwoam/text.hpp"
#include "pwoam/vccv/capabilities.hpp"

namespace pwoam::shell::views {
namespace {

constexpr auto right = Column::right;

// A member as a cell; "-" if it, or the whole object, is null.
std::string text(const Json& object, const char* key) {
    if (object.is_null() || object.at(key).is_null()) {
        return "-";
    }
    const Json& value = object.at(key);
    if (value.is_boolean()) {
        return value.get<bool>() ? "yes" : "no";
    }
    if (value.is_array()) {
        const auto names = value.get<std::vector<std::string>>();
        return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
    }
    return value.is_string() ? value.get<std::string>() : value.dump();
}

double number(const Json& object, const char* key) {
    return object.at(key).get<double>();
}

std::string duration(const Json& object, const char* key) {
    if (object.is_null() || object.at(key).is_null()) {
        return "-";
    }
    return format_duration(std::chrono::microseconds(object.at(key).get<int64_t>()));
}

// "00:03:07", "12d 04:00:59".
std::string elapsed(double seconds) {
    const auto whole = static_cast<int64_t>(std::max(seconds, 0.0));
    const std::string days = whole < 86400 ? "" : fmt::format("{}d ", whole / 86400);
    return fmt::format("{}{:02}:{:02}:{:02}", days, whole / 3600 % 24, whole / 60 % 60, whole % 60);
}

std::string moment(double unix_seconds) {
    const auto whole = static_cast<time_t>(unix_seconds);
    std::tm local{};
    std::array<char, 64> date{};
    if (localtime_r(&whole, &local) != nullptr) {
        std::strftime(date.data(), date.size(), "%F %T %Z", &local);
    }
    return date.data();
}

std::string up_of(const Json& counts, const char* up = "up", const char* total = "total") {
    const auto down = counts.at(total).get<int64_t>() - counts.at(up).get<int64_t>();
    return fmt::format("{} of {} up{}", text(counts, up), text(counts, total),
                       down == 0 ? "" : fmt::format(", {} down", down));
}

std::string downs(const Json& bfd) {
    return fmt::format("{} ({} by failure)", text(bfd, "down_events"), text(bfd, "failures"));
}

constexpr size_t label_width = 18;

std::string field(std::string_view label, const std::string& value) {
    return fmt::format("{:{}}{}\n", label, label_width, wrap(printable(value), label_width));
}

// "bfd-raw (0x10)". Types that have no code point are only named.
template <typename Types>
std::string with_code(const std::string& name, const Types& types, unsigned highest_code) {
    for (const auto type : types) {
        if (vccv::name(type) == name && static_cast<unsigned>(type) <= highest_code) {
            return fmt::format("{} (0x{:02x})", name, static_cast<unsigned>(type));
        }
    }
    return name;
}

std::string vccv_fields(const Json& pw) {
    std::vector<std::string> checks;
    for (const Json& check : pw.at("cv")) {
        checks.push_back(with_code(check.get<std::string>(), vccv::all_cv, 0xff));
    }
    const auto highest_cc = static_cast<unsigned>(vccv::Cc::gal);
    return field("  VCCV channel", pw.at("cc").is_null()
                                       ? "none"
                                       : with_code(text(pw, "cc"), vccv::all_cc, highest_cc)) +
           field("  VCCV checks",
                 checks.empty() ? "none" : fmt::format("{}", fmt::join(checks, ", ")));
}

std::string diagnostic(const Json& end, const char*) {
    return end.is_null() ? "-" : text(end, "diagnostic") + ' ' + text(end, "diagnostic_name");
}

// A peer's discriminator is forgotten after a detection time of silence (RFC 5880 section 6.8.1).
bool is_silent(const Json& remote) {
    return !remote.is_null() && remote.at("discriminator") == 0;
}

std::string remote_state(const Json& remote) {
    if (remote.is_null()) {
        return "never heard";
    }
    return is_silent(remote) ? fmt::format("silent (was {})", text(remote, "state"))
                             : text(remote, "state");
}

// A timer that is not running has the value zero.
std::string timer(const Json& bfd, const char* key) {
    return bfd.at(key) == 0 ? "-" : duration(bfd, key);
}

bool is_l2tp(const Json& pw) {
    return !pw.at("local_session").is_null();
}

// The label, or the session ID, of the "local" or "remote" end.
std::string demultiplexer(const Json& pw, const std::string& end) {
    return text(pw, (end + (is_l2tp(pw) ? "_session" : "_label")).c_str());
}

std::string tunnel(const Json& pw) {
    const bool control_word = pw.at("control_word").get<bool>();
    std::string result = text(pw, "psn");
    if (is_l2tp(pw)) {
        result += fmt::format(", {} sublayer", control_word ? text(pw, "sublayer") : "no");
    } else {
        result += control_word ? ", with control word" : ", no control word";
    }
    return result + (pw.at("flow_label").get<bool>() ? ", flow label" : "") +
           (pw.at("sequencing").get<bool>() ? ", sequencing" : "");
}

std::string circuit(const Json& ac) {
    if (ac.is_null()) {
        return "none";
    }
    return text(ac, "port") +
           (ac.at("vlan").is_null() ? ", the whole port" : ", VLAN " + text(ac, "vlan"));
}

std::string side_by_side(const Json& pw) {
    std::vector<Row> rows{{is_l2tp(pw) ? "  Session ID" : "  Label", demultiplexer(pw, "local"),
                           demultiplexer(pw, "remote")}};
    if (const Json& local = pw.at("bfd"); !local.is_null()) {
        const Json& remote = local.at("remote");
        const auto add = [&](const char* label, auto cell, const char* key) {
            rows.push_back({label, cell(local, key), cell(remote, key)});
        };
        rows.push_back({"  BFD state", text(local, "state"), remote_state(remote)});
        add("  Diagnostic", diagnostic, "diagnostic");
        add("  Discriminator", text, "discriminator");
        add("  Desired TX", duration, "desired_tx_us");
        add("  Required RX", duration, "required_rx_us");
        add("  Multiplier", text, "multiplier");
        if (!remote.is_null() && remote.at("demand").get<bool>()) {
            rows.push_back({"  Demand mode", "no", "yes"});
        }
    }
    // Padded titles line the values up with the fields above and below.
    const std::string labels(label_width - 2, ' ');
    return Table({{labels}, {"Local             "}, {"Remote"}}).format(std::move(rows));
}

// Of a BFD session or an S-BFD initiator.
std::string session_fields(const Json& bfd) {
    const bool polling = bfd.at("polling").get<bool>() && bfd.at("state") == "up";
    std::string result = field("  Sending every", timer(bfd, "tx_interval_us") +
                                                      (polling ? " (negotiating a change)" : "")) +
                         field("  Detection time", timer(bfd, "detection_time_us")) +
                         field("  Times down", downs(bfd));
    if (!bfd.at("last_detection_us").is_null()) {
        result += field("  Last timeout", duration(bfd, "last_detection_us") + " of silence");
    }
    if (!bfd.at("keychain").is_null()) {
        result += field("  Key chain", text(bfd, "keychain"));
    }
    return result;
}

std::string traffic(const Json& counts, const char* received, const char* sent) {
    return fmt::format("{} received, {} sent", text(counts, received), text(counts, sent));
}

std::string sbfd_fields(const Json& sbfd) {
    std::string result;
    if (!sbfd.at("discriminator").is_null()) {
        const bool in_service = sbfd.at("in_service").get<bool>();
        result +=
            field("  S-BFD reflector",
                  text(sbfd, "discriminator") + (in_service ? ", in service" : ", out of service"));
    }
    if (const Json& initiator = sbfd.at("initiator"); !initiator.is_null()) {
        std::string state = text(initiator, "state");
        if (state != "up") {
            state += fmt::format(" (reflector: {})", remote_state(initiator.at("remote")));
        }
        result += field("  S-BFD target", text(sbfd, "target") + ", " + state) +
                  session_fields(initiator);
    } else if (!sbfd.at("target").is_null()) {
        result += field("  S-BFD target", text(sbfd, "target") + ", probed only by ping");
    }
    return result;
}

std::string counter_fields(const Json& counts) {
    return field("  Data frames", traffic(counts, "data_rx", "data_tx")) +
           field("  Dropped", fmt::format("{} too long, {} VCCV of a type not advertised",
                                          text(counts, "too_long"), text(counts, "unadvertised")));
}

Row pw_row(const Json& pw) {
    std::string remark;
    if (!pw.at("defects").empty()) {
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
           field("Pseudowires", up_of(result.at("pw"))) +
           field("PW BFD sessions", up_of(result.at("bfd"))) +
           field("Times down", downs(result.at("bfd"))) + initiators +
           field("Defects", defects.empty() ? "none" : fmt::format("{}", fmt::join(defects, ", ")));
}

std::string pw(const Json& result) {
    const double since = number(result, "since");
    std::string page = fmt::format("Pseudowire {} is {}\n", printable(text(result, "name")),
                                   printable(text(result, "state")));
    if (!text(result, "reason").empty()) {
        page += field("  Reason", text(result, "reason"));
    }
    page += field("  Since", fmt::format("{} ({} ago)", moment(since),
                                         elapsed(static_cast<double>(std::time(nullptr)) - since)));
    page += field("  OAM-verified", text(result, "verified"));
    page += field("  Defects", text(result, "defects"));
    if (!result.at("faults").empty()) {
        page += field("  Injected faults", text(result, "faults"));
    }
    page += field("  Peer", fmt::format("{}, PW ID {}, {}", text(result, "peer"),
                                        text(result, "id"), text(result, "signalling")));
    page += field("  Type", fmt::format("{}, MTU {}", text(result, "type"), text(result, "mtu")));
    page += field("  Tunnel", tunnel(result)) + field("  Circuit", circuit(result.at("ac")));
    page += vccv_fields(result) + field("  Worker", text(result, "worker"));
    page += '\n' + side_by_side(result);
    if (const Json& bfd = result.at("bfd"); !bfd.is_null()) {
        page += '\n' + session_fields(bfd) +
                field("  BFD packets", traffic(bfd, "rx_packets", "tx_packets"));
    }
    if (!result.at("sbfd").is_null()) {
        page += '\n' + sbfd_fields(result.at("sbfd"));
    }
    return page + '\n' + counter_fields(result.at("counters"));
}

std::string ports(const Json& result) {
    const Json& all = result.at("ports");
    if (all.empty()) {
        return "No ports are configured.\n";
    }
    return Table({{"Port"}, {"Link"}, {"MAC"}, {"Driver"}, {"Device"}})
               .format(rows_of(all, {"name", "link", "mac", "driver", "device"})) +
           '\n' +
           Table({{"Port"},
                  {"Queues", right},
                  {"MTU", right},
                  {"RX packets", right},
                  {"TX packets", right},
                  {"RX missed", right},
                  {"TX errors", right}})
               .format(rows_of(all, {"name", "queues", "mtu", "rx_packets", "tx_packets",
                                     "rx_missed", "tx_errors"}));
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
    return Table({{""}, {"", right}}).format(std::move(rows));
}

std::string reload(const Json& result) {
    return fmt::format("Reloaded. Pseudowires: {} added, {} changed, {} removed, {} unchanged.\n",
                       text(result, "added"), text(result, "changed"), text(result, "removed"),
                       text(result, "unchanged"));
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
