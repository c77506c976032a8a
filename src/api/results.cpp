// SPDX-License-Identifier: BSD-3-Clause
#include "api/results.hpp"

#include <nlohmann/json.hpp>

namespace pwoam::api {
namespace {

int64_t micros(Duration duration) {
    return std::chrono::duration_cast<std::chrono::microseconds>(duration).count();
}

double seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

// An initializer list costs an array and a copy for every member, which a long list would feel.
Json object_with_room(size_t members) {
    Json object = Json::object();
    object.get_ref<Json::object_t&>().reserve(members);
    return object;
}

Json describe(control::Count count) {
    return {{"total", count.total}, {"up", count.up}};
}

// What both ends of a session have.
template <typename End>
void add_end(Json& json, const End& end, const bfd::Timers& timers) {
    json["state"] = name(end.state);
    json["diagnostic"] = static_cast<unsigned>(end.diagnostic);
    json["diagnostic_name"] = name(end.diagnostic);
    json["discriminator"] = end.discriminator;
    json["desired_tx_us"] = timers.desired_tx.count();
    json["required_rx_us"] = timers.required_rx.count();
    json["multiplier"] = timers.multiplier;
}

Json describe(const bfd::Remote& remote) {
    if (!remote.ever_heard()) {
        return nullptr;
    }
    Json json = object_with_room(8);
    add_end(json, remote, remote.timers);
    json["demand"] = remote.demand;
    return json;
}

void add_session(Json& json, const control::BfdView& bfd) {
    const bfd::Status& status = bfd.status;
    add_end(json, status, status.advertised);
    json["tx_interval_us"] = status.tx_interval.count();
    json["detection_time_us"] = micros(status.detection_time);
    json["polling"] = status.polling;
    json["down_events"] = status.down_events;
    json["failures"] = status.failures;
    json["last_detection_us"] =
        bfd.last_detection == Duration::zero() ? Json() : Json(micros(bfd.last_detection));
    json["remote"] = describe(status.remote);
}

Json describe(const std::optional<control::BfdView>& bfd) {
    if (!bfd) {
        return nullptr;
    }
    Json json = object_with_room(14);
    add_session(json, *bfd);
    return json;
}

Json describe(const std::vector<std::pair<std::string_view, uint64_t>>& counts) {
    Json json = Json::object();
    for (const auto& [counter, count] : counts) {
        json[std::string(counter)] = count;
    }
    return json;
}

}  // namespace

Json describe(const control::Summary& summary) {
    Json bfd = describe(summary.tally.bfd);
    bfd["down_events"] = summary.down_events.all;
    bfd["failures"] = summary.down_events.failures;
    Json defects;
    for (const defect::Defect defect : defect::all_defects) {
        defects[std::string(name(defect))] = summary.tally.defects[static_cast<size_t>(defect)];
    }
    return {{"router_id", to_string(summary.router_id)},
            {"version", PWOAM_VERSION},
            {"uptime_s", seconds(summary.uptime)},
            {"hugepages", summary.hugepages},
            {"workers", summary.workers},
            {"ports", describe(summary.ports)},
            {"peers",
             {{"total", summary.peers},
              {"bfd_total", summary.peer_bfd.total},
              {"bfd_up", summary.peer_bfd.up}}},
            {"pw", describe(summary.tally.pws)},
            {"bfd", bfd},
            {"defects", defects}};
}

Json describe(const control::PwView& pw) {
    Json json = object_with_room(18);
    json["name"] = pw.name;
    json["peer"] = pw.peer;
    json["id"] = pw.id;
    json["type"] = name(pw.type);
    json["signalling"] = "static";
    json["state"] = pw.up ? "up" : "down";
    json["reason"] = pw.reason;
    json["since"] = seconds(pw.since.time_since_epoch());
    json["verified"] = pw.verified;
    json["local_label"] = pw.local_label;
    json["remote_label"] = pw.remote_label;
    json["control_word"] = pw.control_word;
    json["cc"] = pw.cc ? Json(name(*pw.cc)) : Json();
    json["cv"] = names(pw.cv);
    json["defects"] = Json::array();
    for (const defect::Defect defect : pw.defects) {
        json["defects"].push_back(name(defect));
    }
    json["faults"] = describe(pw.faults);
    json["worker"] = pw.worker;
    json["bfd"] = describe(pw.bfd);
    return json;
}

Json describe(const control::PortView& port) {
    return {{"name", port.name},
            {"device", port.device},
            {"driver", port.driver},
            {"mac", to_string(port.mac)},
            {"link", port.link_up ? "up" : "down"},
            {"queues", port.queues},
            {"rx_packets", port.stats.rx_packets},
            {"tx_packets", port.stats.tx_packets},
            {"rx_missed", port.stats.rx_missed},
            {"tx_errors", port.stats.tx_errors}};
}

Json describe(const control::WorkerView& worker, size_t number) {
    return {{"worker", number},
            {"cpu", worker.cpu ? Json(*worker.cpu) : Json()},
            {"sessions", worker.sessions},
            {"load", worker.load},
            {"rx_pps", worker.rx_pps},
            {"tx_pps", worker.tx_pps},
            {"rx_packets", worker.stats.rx_packets},
            {"tx_packets", worker.stats.tx_packets},
            {"busy_us", micros(worker.stats.busy)},
            {"handed_off", worker.stats.handed_off},
            {"stalls", worker.stats.stalls},
            {"longest_gap_us", micros(worker.stats.longest_gap)}};
}

Json describe(const control::CountersView& counters) {
    return {{"drops", describe(counters.drops)}, {"packets", describe(counters.packets)}};
}

Json describe(const control::Changes& changes) {
    return {{"added", changes.added},
            {"changed", changes.changed},
            {"removed", changes.removed},
            {"unchanged", changes.unchanged}};
}

Json describe(engine::Faults faults) {
    Json json = Json::array();
    if (faults.drop_tx) {
        json.push_back("drop-tx");
    }
    if (faults.drop_rx) {
        json.push_back("drop-rx");
    }
    return json;
}

Json describe_session(std::string_view name, std::string_view kind, std::string_view peer,
                      const control::BfdView& bfd) {
    Json json = object_with_room(17);
    json["name"] = name;
    json["kind"] = kind;
    json["peer"] = peer;
    add_session(json, bfd);
    return json;
}

}  // namespace pwoam::api
