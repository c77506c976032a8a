// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/pw.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

// A customer's flow may be multicast.
Parsed<wire::IpAddress> flow_address(const Value& value) {
    const auto address = wire::IpAddress::parse(value.text);
    return address ? *address : ip_address(value);
}

Parsed<uint8_t> protocol(const Value& value, bool is_v6) {
    return value.kind == Value::Kind::text ? parse_protocol(value.text, is_v6)
                                           : Integer<uint8_t>{}(value);
}

void check_offset_size(Table& table, const PwContext& context) {
    const PwGroup& pw = context.pw;
    const Peer& peer = *context.peer;
    const wire::IpAddress& address =
        peer.inner_addresses ? peer.inner_addresses->peer : peer.address;
    const wire::Flow flow = pw.oam_flow.value_or(wire::Flow{address, address});
    const size_t needed = (pw.control_word ? wire::ach_size : 0) + flow.headers_size();
    if (pw.offset_size < needed) {
        table.error("offset_size",
                    fmt::format("{} bytes cannot hold {}the flow's headers; it must be at least {}",
                                pw.offset_size, pw.control_word ? "the control word and " : "",
                                (needed + 3) / 4 * 4));
    }
}

}  // namespace

void read_oam_flow(Table& table, PwGroup& pw) {
    wire::Flow& flow = pw.oam_flow.emplace();
    table.required("source", flow.source, flow_address);
    table.required("destination", flow.destination, flow_address);
    table.optional("protocol", flow.protocol,
                   [&](const Value& value) { return protocol(value, flow.source.is_v6); });
    table.optional("source_port", flow.source_port, Integer<uint16_t>{});
    table.optional("destination_port", flow.destination_port, Integer<uint16_t>{});
    table.optional("source_mac", flow.source_mac, mac_address);
    table.optional("destination_mac", flow.destination_mac, mac_address);
    table.optional("vlan", flow.vlan, vlan_id);
    table.finish();

    if (table.sound("source", "destination")) {
        check_same_family(table, "destination", flow.destination, "source", flow.source);
    }
}

void settle_oam_flow(Table& table, const PwContext& context, const vccv::Selection& selection) {
    const PwGroup& pw = context.pw;
    if (!table.sound("oam_flow", "offset_size", "flow_label")) {
        return;
    }
    if (pw.vccv.cc.has(vccv::Cc::offset)) {
        check_offset_size(table, context);
    } else if (table.has("offset_size")) {
        table.error("offset_size", R"(has no effect: cc does not hold "offset")");
    }
    if (!pw.oam_flow) {
        return;
    }
    if (!selection.cc || selection.cv.empty()) {
        table.error("oam_flow",
                    "has no effect: the PW has no control channel (cc) or no check (cv)");
    } else if (!vccv::can_steer({.psn = context.peer->psn},
                                {.cc = *selection.cc, .flow_label = pw.flow_label})) {
        table.error("oam_flow",
                    R"(has no effect: OAM can follow a flow only with cc "offset", with )"
                    R"(flow_label (but not on "gal"), or with psn "mpls-udp")");
    }
}

}  // namespace pwoam::config
