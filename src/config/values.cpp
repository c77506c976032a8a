// SPDX-License-Identifier: BSD-3-Clause
#include "config/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

constexpr size_t longest_name = 255;

bool is_unicast(const wire::IpAddress& address) {
    const bool unspecified = address.octets == wire::IpAddress{}.octets;
    const bool multicast =
        address.is_v6 ? address.octets[0] == 0xff : address.octets[0] >> 4 == 0xe;
    const bool broadcast = address.octets == std::array<uint8_t, 16>{0xff, 0xff, 0xff, 0xff};
    return !unspecified && !multicast && !broadcast;
}

}  // namespace

Parsed<bool> boolean(const Value& value) {
    if (value.kind != Value::Kind::boolean) {
        return wrong_type(value, "true or false");
    }
    return value.integer != 0;
}

Parsed<std::string> object_name(const Value& value) {
    if (value.kind != Value::Kind::text) {
        return wrong_type(value, "a name in quotes");
    }
    if (value.text.find_first_not_of(' ') == std::string_view::npos) {
        return tl::unexpected<std::string>("a name cannot be empty");
    }
    if (value.text.size() > longest_name) {
        return tl::unexpected(fmt::format("a name has at most {} bytes", longest_name));
    }
    std::string shown = printable(value.text);
    if (shown != value.text) {
        return tl::unexpected(fmt::format("\"{}\" holds a control character", shown));
    }
    return shown;
}

Parsed<wire::MacAddress> mac_address(const Value& value) {
    const auto address = wire::MacAddress::parse(value.text);
    if (!address) {
        return wrong_type(value, R"(a MAC address such as "02:00:00:00:00:01")");
    }
    return *address;
}

Parsed<wire::IpAddress> ip_address(const Value& value) {
    const auto address = wire::IpAddress::parse(value.text);
    if (!address) {
        return wrong_type(value, R"(an IP address such as "192.0.2.1")");
    }
    if (!is_unicast(*address)) {
        return tl::unexpected(fmt::format("{} is not a unicast address", value.text));
    }
    return *address;
}

Parsed<std::vector<uint8_t>> hex_bytes(const Value& value) {
    std::string_view digits = value.text;
    if (digits.starts_with("0x") || digits.starts_with("0X")) {
        digits.remove_prefix(2);
    }
    if (digits.empty() || digits.size() % 2 != 0 ||
        digits.find_first_not_of("0123456789abcdefABCDEF") != std::string_view::npos) {
        return tl::unexpected<std::string>("expected an even number of hex digits, in quotes");
    }
    std::vector<uint8_t> bytes(digits.size() / 2);
    for (size_t i = 0; i < bytes.size(); ++i) {
        const char* const pair = &digits[2 * i];
        std::from_chars(pair, pair + 2, bytes[i], 16);
    }
    return bytes;
}

Parsed<Duration> duration_within(const Value& value, Duration least, Duration most) {
    if (value.kind == Value::Kind::integer || value.kind == Value::Kind::fraction) {
        return tl::unexpected(fmt::format(R"(needs a unit and quotes, as in "{0}ms" or "{0}s")",
                                          value.integer > 0 ? value.integer : 10));
    }
    if (value.kind != Value::Kind::text) {
        return wrong_type(value, R"(a duration such as "50ms")");
    }
    const auto duration = parse_duration(value.text);
    if (!duration) {
        return tl::unexpected(duration.error());
    }
    if (*duration < least || *duration > most) {
        return tl::unexpected(fmt::format("\"{}\" is out of range ({} to {})", value.text,
                                          format_duration(least), format_duration(most)));
    }
    return *duration;
}

Parsed<std::chrono::seconds> WholeSeconds::operator()(const Value& value) const {
    const auto duration = duration_within(value, least, most);
    if (!duration) {
        return tl::unexpected(duration.error());
    }
    const auto whole = std::chrono::duration_cast<std::chrono::seconds>(*duration);
    if (whole != *duration) {
        return tl::unexpected(fmt::format("\"{}\" is not a whole number of seconds", value.text));
    }
    return whole;
}

Parsed<Interval> bfd_interval(const Value& value) {
    const auto duration = duration_within(value, bfd::min_interval, bfd::max_interval);
    if (!duration) {
        return tl::unexpected(duration.error());
    }
    const auto interval = std::chrono::duration_cast<Interval>(*duration);
    if (interval != *duration) {
        return tl::unexpected(
            fmt::format("\"{}\" is not a whole number of microseconds", value.text));
    }
    return interval;
}

Parsed<int64_t> integer_within(const Value& value, int64_t least, int64_t most) {
    if (value.kind != Value::Kind::integer) {
        return wrong_type(value, "a whole number");
    }
    if (value.integer < least || value.integer > most) {
        return tl::unexpected(
            fmt::format("{} is out of range ({} to {})", value.integer, least, most));
    }
    return value.integer;
}

Parsed<size_t> word_among(const Value& value, std::span<const std::string_view> words) {
    const auto word = std::ranges::find(words, lower_case(value.text));
    if (word != words.end()) {
        return static_cast<size_t>(word - words.begin());
    }
    auto refusal = wrong_type(value, fmt::format("one of \"{}\"", fmt::join(words, "\", \"")));
    if (const auto meant = nearest_word(value.text, words)) {
        refusal.value() += fmt::format("; did you mean \"{}\"?", *meant);
    }
    return refusal;
}

void refuse(Table& table, std::initializer_list<std::string_view> keys, std::string_view cause) {
    for (const std::string_view key : keys) {
        if (table.has(key) && table.sound(key)) {
            table.error(key, std::string(cause));
        }
    }
}

void read_timers(Table& table, bfd::Timers& timers) {
    std::optional<Interval> both;
    table.optional("interval", both, bfd_interval);
    const auto read_direction = [&](std::string_view key, Interval& into) {
        const bool given = table.optional(key, into, bfd_interval);
        // A PW's own interval outranks whatever its template says.
        if (both && (!given || (table.is_inherited(key) && !table.is_inherited("interval")))) {
            into = *both;
        }
    };
    read_direction("tx_interval", timers.desired_tx);
    read_direction("rx_interval", timers.required_rx);
    table.optional("multiplier", timers.multiplier, Integer<uint8_t>{1});
}

bool check_same_family(Table& table, std::string_view key, const wire::IpAddress& address,
                       std::string_view other_key, const wire::IpAddress& other) {
    if (address.is_v6 != other.is_v6) {
        table.error(key, fmt::format("must be IPv{}, as {} is", other.is_v6 ? 6 : 4, other_key));
    }
    return address.is_v6 == other.is_v6;
}

}  // namespace pwoam::config
