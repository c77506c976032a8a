// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/pw.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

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

}  // namespace

void read_circuit(Table& table, const PwContext& context) {
    Circuit& circuit = context.pw.ac.emplace();
    std::string port_name;
    table.required("port", port_name, object_name);
    table.optional("vlan", circuit.vlan, vlan_id);
    table.finish();

    const auto port = context.draft.port_names.resolve(table, "port", port_name);
    if (port && table.sound("vlan")) {
        circuit.port = *port;
        claim_circuit(table, context.pw, circuit, context.draft);
    }
}

}  // namespace pwoam::config
