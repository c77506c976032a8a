// SPDX-License-Identifier: BSD-3-Clause
// Text for people. Not for the packet path.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

#include "pwoam/time.hpp"

namespace pwoam {

// "300 us", "3.3 ms", "1.5 s".
std::string format_duration(Duration duration);

// Takes a decimal number and a unit (us, ms, s, min or h) in any case: "50ms", "0.05 s". The result
// is exact. The error quotes the text, safe to print.
tl::expected<Duration, std::string> parse_duration(std::string_view text);

// An IP protocol: tcp, udp, sctp, icmp or icmpv6 in any case, or 0 to 255. With `is_v6`, "icmp"
// means ICMPv6. The error quotes the text, safe to print.
tl::expected<uint8_t, std::string> parse_protocol(std::string_view text, bool is_v6 = false);

// Lowers ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

// Escapes control characters and broken UTF-8, so that the text cannot drive a terminal or start
// a log line.
std::string printable(std::string_view text);

// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string_view> nearest_word(std::string_view word,
                                             std::span<const std::string_view> candidates);

}  // namespace pwoam
