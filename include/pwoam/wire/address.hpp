// SPDX-License-Identifier: BSD-3-Clause
// Ethernet and IP addresses as values, in network byte order.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace pwoam::wire {

struct MacAddress {
    std::array<uint8_t, 6> octets{};

    // Takes 02:00:00:00:00:01, 02-00-00-00-00-01 and 0200.0000.0001.
    static std::optional<MacAddress> parse(std::string_view text);

    bool is_group() const { return (octets[0] & 1) != 0; }
    auto operator<=>(const MacAddress&) const = default;
};

struct IpAddress {
    std::array<uint8_t, 16> octets{};  // IPv4 uses the first four; the rest stay zero
    bool is_v6 = false;

    static std::optional<IpAddress> parse(std::string_view text);
    // `bytes` holds 4 or 16 octets.
    static IpAddress from(std::span<const uint8_t> bytes);

    std::span<const uint8_t> bytes() const { return {octets.data(), is_v6 ? 16U : 4U}; }
    auto operator<=>(const IpAddress&) const = default;
};

std::string to_string(const MacAddress& address);
std::string to_string(const IpAddress& address);

}  // namespace pwoam::wire
