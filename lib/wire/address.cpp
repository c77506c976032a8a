// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/wire/address.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace pwoam::wire {

std::optional<MacAddress> MacAddress::parse(std::string_view text) {
    const bool dotted = text.size() == 14;
    if (!dotted && (text.size() != 17 || (text[2] != ':' && text[2] != '-'))) {
        return std::nullopt;
    }
    const char separator = dotted ? '.' : text[2];
    MacAddress address;
    const char* next = text.data();
    for (size_t i = 0; i < address.octets.size(); ++i, next += 2) {
        const bool starts_group = i > 0 && (!dotted || i % 2 == 0);
        if (starts_group && *next++ != separator) {
            return std::nullopt;
        }
        if (std::from_chars(next, next + 2, address.octets[i], 16).ptr != next + 2) {
            return std::nullopt;
        }
    }
    return address;
}

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
    IpAddress address{.is_v6 = text.find(':') != std::string_view::npos};
    const std::string terminated(text);
    if (text.find('\0') != std::string_view::npos ||
        inet_pton(address.is_v6 ? AF_INET6 : AF_INET, terminated.c_str(), address.octets.data()) !=
            1) {
        return std::nullopt;
    }
    return address;
}

IpAddress IpAddress::from(std::span<const uint8_t> bytes) {
    IpAddress address{.is_v6 = bytes.size() == 16};
    std::ranges::copy(bytes, address.octets.begin());
    return address;
}

std::string to_string(const MacAddress& address) {
    const auto [a, b, c, d, e, f] = address.octets;
    return fmt::format("{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}", a, b, c, d, e, f);
}

std::string to_string(const IpAddress& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    inet_ntop(address.is_v6 ? AF_INET6 : AF_INET, address.octets.data(), text.data(), text.size());
    return text.data();
}

}  // namespace pwoam::wire
