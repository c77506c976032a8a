// SPDX-License-Identifier: BSD-3-Clause
// An ATM or Frame Relay line.
#include <fmt/format.h>

#include <charconv>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;

bool is_wildcard(const Endpoint& endpoint) {
    return endpoint.address.octets == wire::IpAddress{}.octets;
}

void read_lmi(Table& table, ac::LmiSettings& lmi) {
    using ac::LmiRole;
    using ac::LmiType;
    static const Choice<LmiType> type{{"auto", LmiType::automatic},
                                      {"q933a", LmiType::q933a},
                                      {"ansi", LmiType::ansi},
                                      {"cisco", LmiType::cisco},
                                      {"none", LmiType::none}};
    static const Choice<LmiRole> role{
        {"network", LmiRole::network}, {"user", LmiRole::user}, {"both", LmiRole::both}};
    constexpr Period timer{100ms, 30s};
    constexpr Integer<uint8_t> events{1, 10};
    table.optional("type", lmi.type, type);
    table.optional("role", lmi.role, role);
    table.optional("t391", lmi.t391, timer);
    table.optional("t392", lmi.t392, timer);
    table.optional("n391", lmi.n391, Integer<uint8_t>{1});
    table.optional("n392", lmi.n392, events);
    table.optional("n393", lmi.n393, events);
    table.optional("async", lmi.asynchronous, boolean);
    table.finish();

    if (table.sound("n392", "n393") && lmi.n392 > lmi.n393) {
        table.error(table.has("n392") ? "n392" : "n393",
                    fmt::format("the link could never fail: n392 = {} errors do not fit among "
                                "n393 = {} events",
                                lmi.n392, lmi.n393));
    }
}

// The wildcard address takes the port on every address of its family.
bool overlap(const Endpoint& one, const Endpoint& other) {
    return one.port == other.port && one.address.is_v6 == other.address.is_v6 &&
           (one == other || is_wildcard(one) || is_wildcard(other));
}

void claim_endpoint(Table& table, const Link& link, Draft& draft) {
    for (const auto& [taken, holder] : draft.link_endpoints) {
        if (overlap(taken, link.local)) {
            table.error("local", fmt::format("{} is already used by {}", to_string(taken),
                                             to_string(holder)));
            return;
        }
    }
    draft.link_endpoints.emplace_back(link.local, Holder{"link", link.name, table.line("local")});
}

}  // namespace

Parsed<Endpoint> endpoint(const Value& value, bool may_be_wildcard) {
    const size_t colon = value.text.rfind(':');
    const std::string_view digits = value.text.substr(colon + 1);
    Value host = value;
    host.text = value.text.substr(0, colon);
    const bool bracketed = host.text.starts_with('[') && host.text.ends_with(']');
    if (bracketed) {
        host.text = host.text.substr(1, host.text.size() - 2);
    }
    uint16_t port = 0;
    const auto [stop, failure] = std::from_chars(digits.begin(), digits.end(), port);
    const auto address = wire::IpAddress::parse(host.text);
    if (!address || address->is_v6 != bracketed || failure != std::errc{} || stop != digits.end() ||
        port == 0) {
        return wrong_type(value,
                          R"(an address and a UDP port, as in "127.0.0.1:5000" or "[::1]:5000")");
    }
    const Endpoint result{*address, port};
    if (may_be_wildcard && is_wildcard(result)) {
        return result;
    }
    return ip_address(host).map([&](const auto& /*unicast*/) { return result; });
}

void read_link(Table& table, Draft& draft) {
    static const Choice kind(std::array{ac::Kind::atm, ac::Kind::frame_relay});
    Link& link = draft.config.links.emplace_back();
    table.required("name", link.name, object_name);
    const bool has_kind = table.required("type", link.kind, kind);
    table.required("local", link.local, [](const Value& value) { return endpoint(value, true); });
    table.required("remote", link.remote,
                   [](const Value& value) { return endpoint(value, false); });
    table.optional("interface", link.interface, interface_name);
    table.table("lmi", [&](Table& lmi) { read_lmi(lmi, link.lmi); });
    table.finish();

    draft.link_names.add(table, link.name);
    draft.links.push_back({.has_kind = has_kind});
    if (has_kind && link.kind == ac::Kind::atm) {
        refuse(table, {"lmi"}, R"(is for Frame Relay, and this link has type = "atm")");
    }
    if (table.sound("local")) {
        claim_endpoint(table, link, draft);
    }
    if (table.sound("local", "remote") &&
        check_same_family(table, "remote", link.remote.address, "local", link.local.address) &&
        link.local == link.remote) {
        table.error("remote", "must differ from local, or the link would hear only itself");
    }
}

}  // namespace pwoam::config
