// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/device.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

Parsed<wire::MacAddress> source_mac(const Value& value) {
    auto address = mac_address(value);
    if (address && (address->is_group() || *address == wire::MacAddress{})) {
        return tl::unexpected(fmt::format("{} is {} address, which no frame can come from",
                                          value.text,
                                          address->is_group() ? "a group" : "the zero"));
    }
    return address;
}

void claim_device(Table& table, const Port& port, Draft& draft) {
    const auto resource = exclusive_resource(port.device);
    if (!resource) {
        return;
    }
    const auto [entry, added] =
        draft.devices.try_emplace(*resource, Holder{"port", port.name, table.line("device")});
    if (!added) {
        table.error("device", fmt::format("\"{}\" is already used by {}", *resource,
                                          to_string(entry->second)));
    }
}

}  // namespace

void read_port(Table& table, Draft& draft) {
    const auto device = [&](const Value& value) { return parse_device(value, draft.file_name); };
    Port& port = draft.config.ports.emplace_back();
    table.required("name", port.name, object_name);
    const bool has_device = table.required("device", port.device, device);
    table.optional("mac", port.mac, source_mac);
    table.optional("queues", port.queues, Integer<unsigned>{1, limits::workers});
    table.optional("mtu", port.mtu, Integer<uint16_t>{576, limits::max_mtu});
    read_tap(table, port);
    table.finish();

    draft.port_names.add(table, port.name);
    draft.ports.push_back(
        {.line = table.line("name"),
         .is_loopback = has_device && port.device.kind == Device::Kind::loopback});
    if (has_device) {
        claim_device(table, port, draft);
        settle_tap(table, draft);
    }
}

}  // namespace pwoam::config
