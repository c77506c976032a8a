// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <algorithm>

#include "config/pw.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;

// The others are reserved for signalling and OAM (ITU-T Q.922 and I.361).
constexpr Integer<uint16_t> dlci{16, 1007};
constexpr Integer<uint16_t> vci{32};

// Its code in a CCM (IEEE 802.1Q table 21-16).
Parsed<uint8_t> ccm_period(const Value& value) {
    constexpr auto slower = std::to_array<Duration>({10ms, 100ms, 1s, 10s, 1min, 10min});
    if (const auto period = parse_duration(value.text)) {
        if (*period >= 3300us && *period <= 3340us) {
            return 1;
        }
        if (const auto* found = std::ranges::find(slower, *period); found != slower.end()) {
            return static_cast<uint8_t>(2 + (found - slower.begin()));
        }
    }
    return wrong_type(value, R"(one of "3.3ms", "10ms", "100ms", "1s", "10s", "1min", "10min")");
}

// Of the 48 bytes, each name spends two on its format and length, and an absent domain one.
void check_maid(Table& table, const ac::CfmSettings& cfm) {
    const size_t room = cfm.domain.empty() ? 45 : 44;
    const size_t size = cfm.domain.size() + cfm.association.size();
    if (size > room) {
        table.error(cfm.domain.size() > cfm.association.size() ? "domain" : "association",
                    fmt::format("domain and association have {} bytes together, and a CCM's MAID "
                                "has room for {}",
                                size, room));
    }
}

void read_cfm(Table& table, ac::CfmSettings& cfm) {
    constexpr Integer<uint8_t> level{0, 7};
    constexpr Integer<uint16_t> mep_id{1, 8191};
    table.optional("level", cfm.level, level);
    table.required("mep", cfm.mep, mep_id);
    table.optional("remote_mep", cfm.remote_mep, mep_id);
    table.optional("domain", cfm.domain, object_name);
    table.optional("association", cfm.association, object_name);
    table.optional("interval", cfm.period, ccm_period);
    table.optional("ccm", cfm.ccm, boolean);
    table.optional("interface_status", cfm.interface_status, boolean);
    table.optional("ais_level", cfm.ais_level, level);
    table.optional("ccms_to_clear", cfm.ccms_to_clear, Integer<uint8_t>{1});
    if (cfm.ccm && table.sound("ccm")) {
        table.require("association");
    }
    table.finish();

    check_maid(table, cfm);
    if (table.sound("mep") && cfm.mep == cfm.remote_mep) {
        table.error("remote_mep", "must differ from mep");
    }
    if (cfm.ais_level && *cfm.ais_level < cfm.level) {
        table.error("ais_level", fmt::format("{} is below level, which is {}; AIS goes to the "
                                             "customer's level, above ours",
                                             *cfm.ais_level, cfm.level));
    }
}

void claim_circuit(Table& table, const PwGroup& pw, const Circuit& circuit, Draft& draft) {
    Draft::PortFacts& port = draft.ports[circuit.port];
    const std::string& port_name = draft.config.ports[circuit.port].name;
    const bool whole = circuit.vlan == 0;
    if (port.first_user && port.is_one_circuit) {
        table.error("port", fmt::format("the whole of port \"{}\" is already the circuit of {}",
                                        port_name, to_string(*port.first_user)));
    } else if (port.first_user && whole) {
        table.error("port", fmt::format("without vlan the circuit is the whole port, and \"{}\" is "
                                        "already used by {}",
                                        port_name, to_string(*port.first_user)));
    } else if (whole && pw.size() > 1) {
        table.error("vlan", fmt::format("is required with count = {}: a whole port is the circuit "
                                        "of one PW",
                                        pw.size()));
    } else {
        claim_numbers(table, pw, "vlan", circuit.vlan, vlan_id.most, &port.vlans);
        if (!port.first_user) {
            port.first_user = {"pw", pw.name, table.line("port")};
            port.is_one_circuit = whole;
        }
    }
}

void refuse_foreign_keys(Table& table, ac::Kind kind, std::string_view because) {
    if (kind != ac::Kind::ethernet) {
        refuse(table, {"vlan", "link_loss_forwarding", "cfm"},
               fmt::format("is for an Ethernet circuit, and {}", because));
    }
    if (kind != ac::Kind::atm) {
        refuse(table, {"vpi", "vci", "cc", "segment", "loopback", "loopback_losses"},
               fmt::format("is for an ATM circuit, and {}", because));
    }
    if (kind != ac::Kind::frame_relay) {
        refuse(table, {"dlci"}, fmt::format("is for a Frame Relay circuit, and {}", because));
    }
}

void settle_on_port(Table& table, const PwContext& context, Circuit& circuit,
                    const std::string& port_name) {
    refuse_foreign_keys(table, ac::Kind::ethernet, "this one is on a port, not a link");
    if (circuit.link_loss_forwarding && circuit.vlan != 0) {
        table.error("link_loss_forwarding",
                    "takes the whole port down, so it is not for a circuit with vlan; use cfm");
    }
    const auto port = context.draft.port_names.resolve(table, "port", port_name);
    if (port && table.sound("vlan", "vci", "dlci")) {
        circuit.port = *port;
        claim_circuit(table, context.pw, circuit, context.draft);
    }
}

void settle_on_link(Table& table, const PwContext& context, Circuit& circuit,
                    const std::string& link_name) {
    Draft& draft = context.draft;
    circuit.kind = ac::Kind::atm;  // at any rate not Ethernet, should the link be unknown
    const auto link = draft.link_names.resolve(table, "link", link_name);
    if (!link || !draft.links[*link].has_kind) {
        return;
    }
    circuit.link = *link;
    circuit.kind = draft.config.links[*link].kind;
    const std::string because =
        fmt::format(R"(link "{}" has type = "{}")", link_name, name(circuit.kind));
    refuse_foreign_keys(table, circuit.kind, because);
    if (!table.sound("vlan", "vpi", "vci", "dlci")) {
        return;
    }
    const bool atm = circuit.kind == ac::Kind::atm;
    const std::string_view key = atm ? "vci" : "dlci";
    if (!table.has(key)) {
        table.error(key, "is required: " + because);
    }
    claim_numbers(table, context.pw, key, atm ? circuit.vci : circuit.dlci,
                  atm ? vci.most : dlci.most, &draft.links[*link].circuits[circuit.vpi]);
}

}  // namespace

void read_continuity_check(Table& table, ac::F5Settings& settings) {
    using Directions = std::pair<bool, bool>;
    static const Choice<Directions> mode{{"none", {false, false}},
                                         {"send", {true, false}},
                                         {"expect", {false, true}},
                                         {"both", {true, true}}};
    Directions directions;
    table.optional("cc", directions, mode);
    std::tie(settings.sends_cc, settings.expects_cc) = directions;
}

void read_circuit(Table& table, const PwContext& context) {
    Circuit& circuit = context.pw.ac.emplace();
    std::string port_name;
    std::string link_name;
    table.optional("shutdown", circuit.shutdown, boolean);
    table.optional("port", port_name, object_name);
    table.optional("vlan", circuit.vlan, vlan_id);
    table.optional("link_loss_forwarding", circuit.link_loss_forwarding, boolean);
    table.table("cfm", [&](Table& cfm) { read_cfm(cfm, circuit.cfm.emplace()); });
    table.optional("link", link_name, object_name);
    table.optional("dlci", circuit.dlci, dlci);
    table.optional("vpi", circuit.vpi, Integer<uint16_t>{0, 255});
    table.optional("vci", circuit.vci, vci);
    read_continuity_check(table, circuit.f5);
    table.optional("segment", circuit.f5.segment, boolean);
    table.optional("loopback", circuit.f5.loopback, Period{100ms, 1h});
    table.optional("loopback_losses", circuit.f5.loopback_losses, Integer<uint8_t>{1});
    table.finish();

    if (table.has("port") && table.has("link")) {
        table.error("link", "cannot be given together with port");
    } else if (table.has("link")) {
        settle_on_link(table, context, circuit, link_name);
    } else if (table.has("port")) {
        settle_on_port(table, context, circuit, port_name);
    } else if (table.sound("port", "link")) {
        table.error(table.has("dlci") || table.has("vci") ? "link" : "port", "is required");
    }
}

}  // namespace pwoam::config
