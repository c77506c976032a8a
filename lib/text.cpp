// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <charconv>
#include <numeric>
#include <vector>

namespace pwoam {
namespace {

// The length of the printable UTF-8 character that starts `text`, or 0.
size_t printable_length(std::string_view text) {
    const auto lead = static_cast<uint8_t>(text[0]);
    const auto length = static_cast<size_t>(std::countl_one(lead));
    if (length == 0) {
        return lead >= 0x20 && lead != 0x7f ? 1 : 0;
    }
    if (length == 1 || length > 4 || length > text.size()) {
        return 0;
    }
    uint32_t code = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; ++i) {
        const auto next = static_cast<uint8_t>(text[i]);
        if ((next & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (next & 0x3f);
    }
    // U+0080 to U+009F are the C1 controls.
    const uint32_t lowest = length == 2 ? 0xa0 : length == 3 ? 0x800 : 0x10000;
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < lowest || code > 0x10ffff || surrogate || reorders ? 0 : length;
}

size_t edit_distance(std::string_view from, std::string_view to) {
    std::vector<size_t> row(to.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const unsigned char letter : from) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i < row.size(); ++i) {
            const bool same = std::tolower(letter) == std::tolower(static_cast<uint8_t>(to[i - 1]));
            const size_t replaced = diagonal + (same ? 0 : 1);
            diagonal = row[i];
            row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
        }
    }
    return row.back();
}

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t") + 1);
}

std::optional<Duration> unit_named(std::string_view name) {
    using namespace std::chrono_literals;
    // The micro sign and the Greek mu look alike, and keyboards give either.
    constexpr auto units = std::to_array<std::pair<std::string_view, Duration>>({
        {"us", 1us},
        {"\u00b5s", 1us},
        {"\u03bcs", 1us},
        {"ms", 1ms},
        {"s", 1s},
        {"min", 1min},
        {"h", 1h},
    });
    const auto* unit = std::ranges::find(units, name, [](const auto& row) { return row.first; });
    return unit == units.end() ? std::nullopt : std::optional(unit->second);
}

// In integers, because 3.3 has no exact binary form.
tl::expected<Duration, std::string_view> scale(std::string_view whole, std::string_view fraction,
                                               Duration unit) {
    // One unit is kept in hand for the fraction.
    const int64_t most_units = Duration::max() / unit - 1;
    int64_t units = 0;
    for (const char digit : whole) {
        units = units * 10 + (digit - '0');
        if (units > most_units) {
            return tl::unexpected<std::string_view>("is too long a time");
        }
    }
    Duration total = units * unit;
    for (const char digit : fraction.substr(0, fraction.find_last_not_of('0') + 1)) {
        if (unit.count() % 10 != 0) {
            return tl::unexpected<std::string_view>("has too many decimal places");
        }
        unit /= 10;
        total += (digit - '0') * unit;
    }
    return total;
}

}  // namespace

std::string format_duration(Duration duration) {
    const double micros = std::chrono::duration<double, std::micro>(duration).count();
    if (micros < 1e3) {
        return fmt::format("{:.4g} us", micros);
    }
    if (micros >= 1e11) {  // six digits of seconds, beyond which "g" would write an exponent
        return fmt::format("{:.0f} s", micros / 1e6);
    }
    return micros < 1e6 ? fmt::format("{:.6g} ms", micros / 1e3)
                        : fmt::format("{:.6g} s", micros / 1e6);
}

tl::expected<Duration, std::string> parse_duration(std::string_view text) {
    text = trimmed(text);
    const auto refuse = [text](std::string_view cause) {
        return tl::unexpected(fmt::format("\"{}\" {}", printable(text), cause));
    };
    const std::string_view number = text.substr(0, text.find_first_not_of("0123456789."));
    if (number.empty() || number == "." || std::ranges::count(number, '.') > 1) {
        return refuse(R"(is not a duration such as "50ms" or "1.5s")");
    }
    if (number == text) {
        return refuse(fmt::format(R"(needs a unit, as in "{0}ms" or "{0}s")", number));
    }
    const auto unit = unit_named(lower_case(trimmed(text.substr(number.size()))));
    if (!unit) {
        return refuse("is not a number followed by us, ms, s, min or h");
    }
    const std::string_view whole = number.substr(0, number.find('.'));
    const auto total =
        scale(whole, number.substr(std::min(whole.size() + 1, number.size())), *unit);
    if (!total) {
        return refuse(total.error());
    }
    return *total;
}

tl::expected<uint8_t, std::string> parse_protocol(std::string_view text, bool is_v6) {
    constexpr auto protocols = std::to_array<std::pair<std::string_view, uint8_t>>(
        {{"icmp", 1}, {"tcp", 6}, {"udp", 17}, {"icmpv6", 58}, {"sctp", 132}});
    std::string word = lower_case(trimmed(text));
    if (is_v6 && word == "icmp") {
        word = "icmpv6";
    }
    for (const auto& [name, number] : protocols) {
        if (word == name) {
            return number;
        }
    }
    uint8_t number = 0;
    const char* const end = word.data() + word.size();
    const auto [stop, failure] = std::from_chars(word.data(), end, number);
    if (failure != std::errc{} || stop != end) {
        return tl::unexpected(
            fmt::format("\"{}\" is not a protocol: udp, tcp, sctp, icmp or a number from 0 to 255",
                        printable(text)));
    }
    return number;
}

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        if (letter >= 'A' && letter <= 'Z') {
            letter = static_cast<char>(letter - 'A' + 'a');
        }
    }
    return result;
}

std::string printable(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const size_t length = printable_length(text);
        if (length == 0) {
            result += fmt::format("\\x{:02x}", static_cast<uint8_t>(text[0]));
        }
        result += text.substr(0, length);
        text.remove_prefix(std::max<size_t>(length, 1));
    }
    return result;
}

std::optional<std::string_view> nearest_word(std::string_view word,
                                             std::span<const std::string_view> candidates) {
    std::optional<std::string_view> best;
    size_t best_distance = std::max<size_t>(2, word.size() / 2) + 1;
    for (const std::string_view candidate : candidates) {
        const size_t distance = edit_distance(word, candidate);
        if (distance < best_distance) {
            best = candidate;
            best_distance = distance;
        }
    }
    return best;
}

}  // namespace pwoam
