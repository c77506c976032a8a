// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>
#include <grp.h>
#include <sched.h>

#include <charconv>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

constexpr Integer<unsigned> cpu{0, CPU_SETSIZE - 1};
constexpr Integer<uint32_t> ping_rate{1, 1'000'000};

Parsed<wire::IpAddress> router_id(const Value& value) {
    auto address = ip_address(value);
    if (address && address->is_v6) {
        return wrong_type(value, "an IPv4 address");
    }
    return address;
}

// As chgrp takes it: a name, or else a number.
Parsed<uint32_t> group_id(const Value& value) {
    constexpr Integer<uint32_t> gid{0, UINT32_MAX - 1};
    if (value.kind == Value::Kind::integer) {
        return gid(value);
    }
    if (value.kind != Value::Kind::text) {
        return wrong_type(value, "a group's name in quotes, or its number");
    }
    return object_name(value).and_then([&](const std::string& name) -> Parsed<uint32_t> {
        if (const auto* entry = getgrnam(name.c_str())) {
            return entry->gr_gid;
        }
        int64_t number = 0;
        const char* const end = name.data() + name.size();
        if (const auto read = std::from_chars(name.data(), end, number);
            read.ec == std::errc() && read.ptr == end) {
            return gid({.kind = Value::Kind::integer, .integer = number});
        }
        return tl::unexpected(fmt::format(R"(this host has no group named "{}")", name));
    });
}

void claim_tunnel_labels(Table& table, Draft& draft) {
    constexpr std::string_view key = "local_tunnel_labels";
    const Holder holder{.section = "node.local_tunnel_labels", .line = table.line(key)};
    for (const uint32_t number : draft.config.node.local_tunnel_labels) {
        if (draft.local_labels.claim(number, 1, holder)) {
            table.error(key, fmt::format("label {} is listed twice", number));
        }
    }
}

void read_label_range(Table& table, Draft& draft) {
    constexpr std::string_view key = "label_range";
    std::vector<uint32_t> ends;
    table.list(key, ends, label);
    draft.label_range_line = table.line(key);
    if (!table.has(key) || !table.sound(key)) {
        return;
    }
    if (ends.size() != 2 || ends[0] > ends[1]) {
        table.error(key, "expected the lowest and the highest label, as in [1000, 1999]");
        return;
    }
    draft.config.node.min_label = ends[0];
    draft.config.node.max_label = ends[1];
}

}  // namespace

void read_node(Table& table, Draft& draft) {
    static const Choice<bool> busy_poll{{"adaptive", false}, {"busy", true}};
    static const Choice<LogLevel> log_level{{"debug", LogLevel::debug},
                                            {"info", LogLevel::info},
                                            {"warning", LogLevel::warning},
                                            {"error", LogLevel::error}};
    Node& node = draft.config.node;
    draft.has_router_id = table.required("router_id", node.router_id, router_id);
    table.list("workers", node.workers, cpu, limits::workers);
    table.optional("control_cpu", node.control_cpu, cpu);
    table.optional("poll", node.busy_poll, busy_poll);
    table.list("local_tunnel_labels", node.local_tunnel_labels, label);
    table.optional("log_level", node.log_level, log_level);
    table.optional("syslog", node.syslog, boolean);
    table.optional("ping_rate_per_pw", node.ping_rate_per_pw, ping_rate);
    table.optional("ping_rate", node.ping_rate, ping_rate);
    table.optional("global_id", node.global_id, Integer<uint32_t>{});
    read_label_range(table, draft);
    node.hostname = to_string(node.router_id);
    table.optional("hostname", node.hostname, object_name);
    table.optional("read_group", node.read_group, group_id);
    table.finish();

    draft.has_ping_rates = table.sound("ping_rate_per_pw", "ping_rate");
    claim_tunnel_labels(table, draft);
}

std::optional<Error> check_label_range(const Draft& draft) {
    const Node& node = draft.config.node;
    uint64_t needed = 0;
    for (const PwGroup& pw : draft.config.pws) {
        needed += pw.signalling == Signalling::ldp ? pw.size() : 0;
    }
    const uint64_t size = node.max_label - node.min_label + 1;
    const uint64_t taken = draft.local_labels.taken_within(node.min_label, node.max_label);
    if (needed <= size - taken) {
        return std::nullopt;
    }
    const std::string others =
        taken == 0 ? "" : fmt::format(" ({} more are static or tunnel labels)", taken);
    return Error{
        .line = draft.label_range_line,
        .key = "node.label_range",
        .cause = fmt::format("the LDP PWs need {} labels, and {} to {} has {} free{}", needed,
                             node.min_label, node.max_label, size - taken, others)};
}

}  // namespace pwoam::config
