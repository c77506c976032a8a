// SPDX-License-Identifier: BSD-3-Clause
#include "api/results.hpp"

#include <nlohmann/json.hpp>

#include "control/logging.hpp"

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

Json describe(control::Count count, control::DownEvents down_events) {
    Json json = describe(count);
    json["down_events"] = down_events.all;
    json["failures"] = down_events.failures;
    return json;
}

Json null_if_zero(uint32_t number) {
    return number == 0 ? Json() : Json(number);
}

Json null_if_empty(std::string_view text) {
    return text.empty() ? Json() : Json(text);
}

template <typename Number>
Json or_null(std::optional<Number> number) {
    return number ? Json(*number) : Json();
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
    json["keychain"] = null_if_empty(bfd.keychain);
    json["remote"] = describe(status.remote);
}

Json describe(const std::optional<control::BfdView>& bfd) {
    if (!bfd) {
        return nullptr;
    }
    Json json = object_with_room(15);
    add_session(json, *bfd);
    return json;
}

Json describe(const std::optional<control::SbfdView>& sbfd) {
    if (!sbfd) {
        return nullptr;
    }
    Json json = object_with_room(4);
    json["discriminator"] = null_if_zero(sbfd->reflector.discriminator);
    json["in_service"] = sbfd->reflector.in_service;
    json["target"] = null_if_zero(sbfd->target);
    json["initiator"] = describe(sbfd->initiator);
    return json;
}

Json describe(const std::optional<control::CircuitView>& circuit) {
    if (!circuit) {
        return nullptr;
    }
    Json json = object_with_room(4);
    add_circuit(json, *circuit);
    return json;
}

void add_tunnel(Json& json, const control::PwView& pw) {
    const bool l2tp = is_l2tp(pw.psn);
    json["psn"] = name(pw.psn);
    json["local_label"] = l2tp ? Json() : null_if_zero(pw.local_demux);
    json["remote_label"] = l2tp ? Json() : null_if_zero(pw.remote_demux);
    json["local_session"] = l2tp ? null_if_zero(pw.local_demux) : Json();
    json["remote_session"] = l2tp ? null_if_zero(pw.remote_demux) : Json();
    json["control_word"] = pw.control_word;
    json["sublayer"] = l2tp ? Json(name(pw.sublayer)) : Json();
    json["flow_label"] = pw.flow_label;
    json["sequencing"] = pw.sequencing;
}

// The bits are those on the wire, where the V-bit is L2TPv3's first type and offset has none.
Json describe(const vccv::Capabilities& types) {
    using vccv::Cc;
    constexpr vccv::CcSet without_mpls_code{Cc::offset, Cc::v_bit};
    Json json = object_with_room(4);
    json["cc"] = (types.cc - without_mpls_code).bits | (types.cc.has(Cc::v_bit) ? 1 : 0);
    json["cv"] = types.cv.bits;
    json["cc_names"] = names(types.cc);
    json["cv_names"] = names(types.cv);
    return json;
}

Json describe_vccv(const control::PwView& pw) {
    Json json = object_with_room(4);
    json["advertised"] = describe(pw.advertised);
    json["received"] = pw.received ? describe(*pw.received) : Json();
    json["selected"] =
        describe(vccv::Capabilities{pw.cc ? vccv::CcSet{*pw.cc} : vccv::CcSet{}, pw.cv});
    json["note"] = null_if_empty(pw.vccv_note);
    return json;
}

Json describe(const std::optional<signalling::RemoteEnd>& remote) {
    if (!remote) {
        return nullptr;
    }
    Json json = object_with_room(5);
    json["mtu"] = or_null(remote->mtu);
    json["status"] = or_null(remote->status);
    json["description"] = null_if_empty(remote->description);
    json["control_word"] = remote->control_word;
    json["group_id"] = or_null(remote->group_id);
    return json;
}

Json describe_signalling(const control::SignallingPeerView& peer) {
    return {{"peer", peer.peer},
            {"address", to_string(peer.address)},
            {"state", peer.state},
            {"uptime_s", peer.uptime ? Json(seconds(*peer.uptime)) : Json()},
            {"pws", peer.pws},
            {"pws_bound", peer.pws_bound},
            {"messages_rx", peer.messages_rx},
            {"messages_tx", peer.messages_tx},
            {"resets", peer.resets},
            {"last_error", peer.last_error}};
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
    Json defects;
    for (const defect::Defect defect : defect::all_defects) {
        defects[std::string(name(defect))] = summary.tally.defects[static_cast<size_t>(defect)];
    }
    Json pws = describe(summary.tally.pws);
    pws["signalled"] = summary.tally.signalled;
    return {{"router_id", to_string(summary.router_id)},
            {"version", PWOAM_VERSION},
            {"uptime_s", seconds(summary.uptime)},
            {"log_lines_lost", control::log_lines_lost()},
            {"hugepages", summary.hugepages},
            {"workers", summary.workers},
            {"ports", describe(summary.ports)},
            {"peers",
             {{"total", summary.peers},
              {"bfd_total", summary.peer_bfd.total},
              {"bfd_up", summary.peer_bfd.up}}},
            {"pw", pws},
            {"bfd", describe(summary.tally.bfd, summary.down_events)},
            {"sbfd", describe(summary.tally.sbfd, summary.sbfd_down_events)},
            {"defects", defects}};
}

Json describe(const control::PwView& pw) {
    Json json = object_with_room(36);
    json["name"] = pw.name;
    json["peer"] = pw.peer;
    json["id"] = pw.id;
    json["type"] = name(pw.type);
    json["signalling"] = name(pw.signalling);
    json["signalled"] = pw.signalled;
    json["state"] = pw.up ? "up" : "down";
    json["reason"] = pw.reason;
    json["cause"] = pw.up ? Json() : Json(meaning_of(pw.cause).name);
    json["location"] = pw.up ? Json() : describe(meaning_of(pw.cause).location);
    json["since"] = seconds(pw.since.time_since_epoch());
    json["flaps"] = pw.flaps;
    json["verified"] = pw.verified;
    add_tunnel(json, pw);
    json["mtu"] = pw.mtu;
    json["description"] = null_if_empty(pw.description);
    json["ac"] = describe(pw.ac);
    json["cc"] = pw.cc ? Json(name(*pw.cc)) : Json();
    json["cv"] = names(pw.cv);
    json["vccv"] = describe_vccv(pw);
    json["remote"] = describe(pw.remote);
    json["defects"] = Json::array();
    for (const defect::Defect defect : pw.defects) {
        json["defects"].push_back(name(defect));
    }
    json["faults"] = describe_faults(pw);
    json["worker"] = pw.worker;
    json["bfd"] = describe(pw.bfd);
    json["sbfd"] = describe(pw.sbfd);
    return json;
}

Json describe(const control::PortView& port) {
    return {{"name", port.name},
            {"device", port.device},
            {"driver", port.driver},
            {"mac", to_string(port.mac)},
            {"link", port.link_up ? "up" : "down"},
            {"queues", port.queues},
            {"mtu", port.mtu},
            {"tap", null_if_empty(port.tap)},
            {"rx_packets", port.stats.rx_packets},
            {"tx_packets", port.stats.tx_packets},
            {"rx_missed", port.stats.rx_missed},
            {"tx_errors", port.stats.tx_errors}};
}

Json describe(const control::LdpPeerView& peer) {
    Json json = describe_signalling(peer);
    json["role"] = nullptr;
    if (peer.active) {
        json["role"] = *peer.active ? "active" : "passive";
    }
    json["lsr_id"] = peer.lsr_id ? Json(to_string(*peer.lsr_id)) : Json();
    json["md5"] = peer.md5;
    json["keepalive_s"] = std::chrono::round<std::chrono::seconds>(peer.keepalive).count();
    json["hello_hold_s"] = std::chrono::round<std::chrono::seconds>(peer.hello_hold).count();
    json["unclaimed_mappings"] = peer.unclaimed_mappings;
    return json;
}

Json describe(const control::L2tpPeerView& peer) {
    Json json = describe_signalling(peer);
    json["transport"] = peer.over_udp ? "udp" : "ip";
    json["local_id"] = peer.local_id;
    json["remote_id"] = peer.remote_id;
    json["remote_host"] = peer.remote_host;
    json["digest"] = null_if_empty(peer.digest);
    json["retransmissions"] = peer.retransmissions;
    return json;
}

Json describe(const control::WorkerView& worker, size_t number) {
    return {{"worker", number},
            {"cpu", or_null(worker.cpu)},
            {"sessions", worker.sessions},
            {"load", worker.load},
            {"rx_pps", worker.rx_pps},
            {"tx_pps", worker.tx_pps},
            {"rx_packets", worker.stats.rx_packets},
            {"tx_packets", worker.stats.tx_packets},
            {"busy_us", micros(worker.stats.busy)},
            {"handed_off", worker.stats.handed_off},
            {"buffers", worker.stats.buffers},
            {"buffers_in_use", worker.stats.buffers_in_use},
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

Json describe_session(std::string_view name, std::string_view kind, std::string_view peer,
                      const control::BfdView& bfd) {
    Json json = object_with_room(18);
    json["name"] = name;
    json["kind"] = kind;
    json["peer"] = peer;
    add_session(json, bfd);
    return json;
}

}  // namespace pwoam::api
