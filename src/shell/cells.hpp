// SPDX-License-Identifier: BSD-3-Clause
// Members of the daemon's answers as text, for the views to share.
#pragma once

#include <fmt/format.h>

#include <ctime>
#include <nlohmann/json.hpp>

#include "pwoam/signalling/binding.hpp"
#include "pwoam/text.hpp"
#include "shell/views.hpp"

namespace pwoam::shell::views {

// A member as a cell; "-" if it, or the whole object, is null.
inline std::string text(const Json& object, const char* key) {
    if (object.is_null() || object.at(key).is_null()) {
        return "-";
    }
    const Json& value = object.at(key);
    if (value.is_boolean()) {
        return value.get<bool>() ? "yes" : "no";
    }
    if (value.is_array()) {
        const auto names = value.get<std::vector<std::string>>();
        return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
    }
    return value.is_string() ? value.get<std::string>() : value.dump();
}

inline double number(const Json& object, const char* key) {
    return object.at(key).get<double>();
}

inline std::string duration(const Json& object, const char* key) {
    if (object.is_null() || object.at(key).is_null()) {
        return "-";
    }
    return format_duration(std::chrono::microseconds(object.at(key).get<int64_t>()));
}

// "00:03:07", "12d 04:00:59".
inline std::string elapsed(double seconds) {
    const auto whole = static_cast<int64_t>(std::max(seconds, 0.0));
    const std::string days = whole < 86400 ? "" : fmt::format("{}d ", whole / 86400);
    return fmt::format("{}{:02}:{:02}:{:02}", days, whole / 3600 % 24, whole / 60 % 60, whole % 60);
}

inline std::string moment(double unix_seconds) {
    const auto whole = static_cast<time_t>(unix_seconds);
    std::tm local{};
    std::array<char, 64> date{};
    if (localtime_r(&whole, &local) != nullptr) {
        std::strftime(date.data(), date.size(), "%F %T %Z", &local);
    }
    return date.data();
}

// The time that has passed since the object's "since".
inline std::string age(const Json& object) {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    return elapsed(now.count() - number(object, "since"));
}

inline std::string since(const Json& object) {
    return fmt::format("{} ({} ago)", moment(number(object, "since")), age(object));
}

inline std::string status(const Json& end, const char* key) {
    if (end.is_null() || end.at(key).is_null()) {
        return "-";
    }
    const auto bits = end.at(key).get<uint32_t>();
    return fmt::format("0x{:02x} {}", bits, signalling::describe_status(bits));
}

inline std::string downs(const Json& bfd) {
    return fmt::format("{} ({} by failure)", text(bfd, "down_events"), text(bfd, "failures"));
}

inline constexpr size_t label_width = 18;

inline std::string field(std::string_view label, const std::string& value) {
    return fmt::format("{:{}}{}\n", label, label_width, wrap(printable(value), label_width));
}

// A peer's discriminator is forgotten after a detection time of silence (RFC 5880 section 6.8.1).
inline bool is_silent(const Json& remote) {
    return !remote.is_null() && remote.at("discriminator") == 0;
}

// A timer that is not running has the value zero.
inline std::string timer(const Json& bfd, const char* key) {
    return bfd.at(key) == 0 ? "-" : duration(bfd, key);
}

inline bool is_l2tp(const Json& pw) {
    return pw.at("psn").get_ref<const std::string&>().starts_with("l2tp");
}

// The label, or the session ID, of the "local" or "remote" end.
inline std::string demultiplexer(const Json& pw, const std::string& end) {
    return text(pw, (end + (is_l2tp(pw) ? "_session" : "_label")).c_str());
}

inline std::string traffic(const Json& counts, const char* received, const char* sent) {
    return fmt::format("{} received, {} sent", text(counts, received), text(counts, sent));
}

}  // namespace pwoam::shell::views
