// SPDX-License-Identifier: BSD-3-Clause
// The TAP interface that mirrors a port to the kernel.
#include <fmt/format.h>
#include <net/if.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <set>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

constexpr size_t longest_tap_name = IFNAMSIZ - 1;

// The kernel refuses / and :, and takes a name with % as a pattern.
bool fits_tap_name(char letter) {
    return letter > ' ' && letter <= '~' && letter != '/' && letter != ':' && letter != '%';
}

std::string default_tap_name(const Port& port) {
    std::string name = ("pw-" + port.name).substr(0, longest_tap_name);
    std::ranges::replace_if(name, std::not_fn(fits_tap_name), '_');
    return name;
}

// Names in another script differ only in what default_tap_name() replaces. The hash is FNV-1a.
std::string hashed_tap_name(const Port& port) {
    uint32_t hash = 0x811c9dc5;
    for (const char letter : port.name) {
        hash = (hash ^ static_cast<uint8_t>(letter)) * 0x01000193;
    }
    return fmt::format("pw-{:08x}", hash);
}

Parsed<Prefix> prefix(const Value& value) {
    const size_t slash = value.text.find('/');
    Value host = value;
    host.text = value.text.substr(0, slash);
    const std::string_view digits = value.text.substr(slash + 1);
    uint8_t length = 0;
    const auto [stop, failure] = std::from_chars(digits.begin(), digits.end(), length);
    const auto address = wire::IpAddress::parse(host.text);
    if (!address || failure != std::errc{} || stop != digits.end() || length == 0 ||
        length > (address->is_v6 ? 128 : 32)) {
        return wrong_type(value, R"(an address and its prefix length, such as "10.0.0.1/24")");
    }
    return ip_address(host).map([&](const auto& unicast) { return Prefix{unicast, length}; });
}

// A TAP shares the kernel's names with the interfaces of linux: ports.
std::optional<Holder> claim_interface(const std::string& name, const Holder& holder, Draft& draft) {
    const auto [entry, added] =
        draft.devices.try_emplace(to_string(Device{Device::Kind::linux_interface, name}), holder);
    return added ? std::nullopt : std::optional(entry->second);
}

void check_addresses(Table& table, const Port& port) {
    std::set<wire::IpAddress> seen;
    for (const Prefix& each : port.addresses) {
        if (!seen.insert(each.address).second) {
            table.error("addresses", fmt::format("{} is listed twice", to_string(each.address)));
        }
    }
}

}  // namespace

Parsed<std::string> interface_name(const Value& value) {
    const std::string_view text = value.text;
    if (text.empty() || text.size() > longest_tap_name || text == "." || text == ".." ||
        text == "all" || text == "default" || !std::ranges::all_of(text, fits_tap_name)) {
        return wrong_type(value, fmt::format("an interface name (1 to {} ASCII characters, with no "
                                             "space and none of / : %, and not reserved)",
                                             longest_tap_name));
    }
    return std::string(text);
}

void read_tap(Table& table, Port& port) {
    table.optional("tap", port.tap, interface_name);
    table.list("addresses", port.addresses, prefix);
}

void settle_tap(Table& table, Draft& draft) {
    const size_t index = draft.ports.size() - 1;
    const Port& port = draft.config.ports[index];
    const bool is_linux = port.device.kind == Device::Kind::linux_interface;
    if (is_linux || port.device.kind == Device::Kind::loopback) {
        for (const std::string_view key : {"tap", "addresses"}) {
            if (table.has(key) && table.sound(key)) {
                table.error(key, is_linux ? "is not for a linux: port; the kernel has the "
                                            "interface itself, so set its addresses there"
                                          : "is not for a loopback port, which reaches no host");
            }
        }
        return;
    }
    check_addresses(table, port);
    draft.ports[index].awaits_tap = !table.has("tap") && table.sound("tap", "name");
    if (!port.tap.empty()) {
        if (const auto holder =
                claim_interface(port.tap, {"port", port.name, table.line("tap")}, draft)) {
            table.error("tap", fmt::format("the interface name \"{}\" is already used by {}",
                                           port.tap, to_string(*holder)));
        }
    } else if (table.has("addresses")) {
        need_tap(table, "addresses", index, draft);
    }
}

void need_tap(Table& table, std::string_view key, size_t port_index, Draft& draft) {
    Draft::PortFacts& facts = draft.ports[port_index];
    if (!std::exchange(facts.awaits_tap, false)) {
        return;
    }
    Port& port = draft.config.ports[port_index];
    port.tap = default_tap_name(port);
    const Holder claimant{"port", port.name, facts.line};
    auto holder = claim_interface(port.tap, claimant, draft);
    if (holder && std::ranges::any_of(port.name, [](uint8_t byte) { return byte > '~'; })) {
        port.tap = hashed_tap_name(port);
        holder = claim_interface(port.tap, claimant, draft);
    }
    if (holder) {
        table.error(key, fmt::format(R"(needs a TAP on port "{}", whose default name "{}" is )"
                                     "already used by {}; set the port's tap",
                                     port.name, port.tap, to_string(*holder)));
    }
}

}  // namespace pwoam::config
