// SPDX-License-Identifier: BSD-3-Clause
// Defects, circuits and links as JSON.
#include <nlohmann/json.hpp>

#include "api/results.hpp"

namespace pwoam::api {
namespace {

using control::DefectsView;
using defect::Defect;

double unix_seconds(control::WallTime time) {
    return std::chrono::duration<double>(time.time_since_epoch()).count();
}

Json names_that_hold(std::initializer_list<std::pair<const char*, bool>> candidates) {
    Json names = Json::array();
    for (const auto& [name, holds] : candidates) {
        if (holds) {
            names.push_back(name);
        }
    }
    return names;
}

Json describe(defect::Indications sent) {
    return names_that_hold({{"ais", sent.ais}, {"rdi", sent.rdi}, {"cc-stopped", sent.stop_cc}});
}

Json to_circuit(const defect::Actions& actions) {
    Json names = describe(actions.circuit);
    const Json others = names_that_hold({{"dlci-inactive", actions.dlci_inactive},
                                         {"interface-down", actions.interface_down},
                                         {"link-down", actions.link_down}});
    names.insert(names.end(), others.begin(), others.end());
    return names;
}

Json to_peer(const DefectsView& defects) {
    const defect::Actions& actions = defects.actions;
    const control::Notifiers& via = defects.notifiers;
    return {{"status", actions.status},
            {"status_text", signalling::describe_status(actions.status)},
            {"bfd_diagnostic", via.bfd ? Json(static_cast<unsigned>(actions.diagnostic)) : Json()},
            {"cells", describe(actions.cells)},
            {"via", names_that_hold({{"ldp-status", via.ldp_status},
                                     {"ldp-withdrawal", via.ldp_withdrawal},
                                     {"l2tp-sli", via.l2tp},
                                     {"bfd", via.bfd},
                                     {"status-messages", via.status_messages},
                                     {"cells", via.cells}})}};
}

Json describe_cause(defect::Finding cause, control::WallTime since) {
    const defect::Meaning& meaning = meaning_of(cause);
    Json json;
    json["cause"] = meaning.name;
    json["reason"] = meaning.words;
    json["location"] = api::describe(meaning.location);
    json["since"] = unix_seconds(since);
    return json;
}

void add_causes(Json& causes, const control::StateView& state) {
    for (const control::CauseView& cause : state.causes) {
        causes.emplace_back(describe_cause(cause.finding, cause.since))["held"] = cause.held;
    }
}

void add_details(Json& json, const control::Details& details) {
    for (const auto& [key, detail] : details) {
        json[std::string(key)] = std::visit([](const auto& value) { return Json(value); }, detail);
    }
}

}  // namespace

Json describe(defect::Location location) {
    return location == defect::Location::none ? Json() : Json(name(location));
}

void add_circuit(Json& json, const control::CircuitView& circuit) {
    json["type"] = name(circuit.kind);
    json[circuit.kind == ac::Kind::ethernet ? "port" : "link"] = circuit.port;
    if (circuit.kind == ac::Kind::ethernet) {
        json["vlan"] = circuit.vlan == 0 ? Json() : Json(circuit.vlan);
    } else if (circuit.kind == ac::Kind::atm) {
        json["vpi"] = circuit.vpi;
        json["vci"] = circuit.vci;
    } else {
        json["dlci"] = circuit.dlci;
    }
}

Json describe_oam(const DefectsView& defects) {
    Json json = Json::object();
    for (const auto& [protocol, details] : defects.protocols) {
        add_details(json[std::string(protocol)] = Json::object(), details);
    }
    return json;
}

void add_defects(Json& pw, const DefectsView& defects) {
    Json states;
    for (const Defect defect : defect::all_defects) {
        const control::StateView& state = defects.states[static_cast<size_t>(defect)];
        Json& json = states[std::string(name(defect))];
        json["active"] = state.holds;
        json["since"] = state.holds ? Json(unix_seconds(state.since)) : Json();
        add_causes(json["causes"] = Json::array(), state);
    }
    pw["states"] = std::move(states);
    pw["to_peer"] = to_peer(defects);
    pw["to_ac"] = to_circuit(defects.actions);
    pw["held_until"] = defects.held_until ? Json(unix_seconds(*defects.held_until)) : Json();
    pw["dampened"] = defects.dampened;
    pw["oam"] = describe_oam(defects);
}

Json describe_circuit(std::string_view pw, const control::CircuitView& circuit,
                      const DefectsView& defects) {
    Json causes = Json::array();
    bool down = false;
    for (const Defect defect : {Defect::ac_forward, Defect::ac_reverse}) {
        const control::StateView& state = defects.states[static_cast<size_t>(defect)];
        down = down || state.holds;
        add_causes(causes, state);
    }
    Json json;
    json["pw"] = pw;
    add_circuit(json, circuit);
    json["state"] = down ? "down" : "up";
    json["causes"] = std::move(causes);
    json["to_ac"] = to_circuit(defects.actions);
    return json;
}

Json describe(const control::AlarmView& alarm) {
    const defect::Meaning& meaning = meaning_of(alarm.cause);
    Json json = describe_cause(alarm.cause, alarm.since);
    json["defect"] = meaning.defect ? Json(name(*meaning.defect)) : Json();
    json["subject_kind"] = alarm.subject_kind;
    json["subject"] = alarm.subject;
    json["pws"] = alarm.pws;
    json["shared"] = meaning.scope != defect::Scope::pw;
    return json;
}

Json describe(const control::LinkView& link) {
    const config::Link& settings = link.settings;
    Json json{{"name", settings.name},
              {"type", name(settings.kind)},
              {"local", to_string(settings.local)},
              {"remote", to_string(settings.remote)},
              {"interface", settings.interface.empty() ? Json() : Json(settings.interface)},
              {"carrier", link.carrier},
              {"circuits", link.circuits}};
    add_details(json, link.details);
    return json;
}

Json describe_faults(const control::PwView& pw) {
    return names_that_hold({{"drop-tx", pw.faults.drop_tx},
                            {"drop-rx", pw.faults.drop_rx},
                            {"ac-forward", pw.circuit_faults.forward},
                            {"ac-reverse", pw.circuit_faults.reverse}});
}

}  // namespace pwoam::api
