// SPDX-License-Identifier: BSD-3-Clause
#include "shell/event_views.hpp"

#include <cmath>
#include <utility>

#include "shell/cells.hpp"

namespace pwoam::shell::views {
namespace {

constexpr size_t changes_on_pw_page = 4;

struct Stamp {
    std::string date;
    std::string time;  // to the millisecond
    std::string zone;
};

Stamp stamp_of(const Json& event) {
    const double seconds = number(event, "time");
    // "2026-12-21 17:26:51 UTC"
    const std::string whole = moment(seconds);
    const auto millis = static_cast<int>((seconds - std::floor(seconds)) * 1000);
    return {whole.substr(0, 10), fmt::format("{}.{:03}", whole.substr(11, 8), millis),
            whole.substr(20)};
}

std::string reason_with_defects(const Json& event) {
    const bool has_defects = !event.value("defects", Json::array()).empty();
    return text(event, "reason") + (has_defects ? " (" + text(event, "defects") + ')' : "");
}

std::string history_table(const Json& changes, size_t first, bool on_pw_page) {
    std::vector<Row> rows;
    for (size_t i = first; i < changes.size(); ++i) {
        const Stamp stamp = stamp_of(changes[i]);
        rows.push_back({fmt::format("{}{} {}", on_pw_page ? "  " : "", stamp.date, stamp.time),
                        text(changes[i], "state"), reason_with_defects(changes[i])});
    }
    return Table({{on_pw_page ? "" : "Time"},
                  {on_pw_page ? "" : "State"},
                  {.title = on_pw_page ? "" : "Reason", .folds = true}})
        .format(std::move(rows));
}

}  // namespace

EventTable::EventTable(bool shows_gaps)
    : table_({{""}, {.least_width = 6}, {.least_width = 8}, {.least_width = 4}, {.folds = true}}),
      shows_gaps_(shows_gaps) {}

std::string EventTable::format(const std::vector<Json>& events) {
    std::vector<Row> rows;
    for (const Json& event : events) {
        const std::string name = text(event, "name");
        rows.push_back({stamp_of(event).time, text(event, "kind"), name.empty() ? "-" : name,
                        text(event, "state"), reason_with_defects(event)});
    }
    // Sets the widths for all the rows, which then have other lines between them.
    table_.format(rows);
    std::string lines;
    for (size_t i = 0; i < events.size(); ++i) {
        const auto sequence = events[i].at("sequence").get<uint64_t>();
        const uint64_t before = std::exchange(last_sequence_, sequence);
        if (shows_gaps_ && before != 0 && sequence != before + 1) {
            lines += fmt::format("... {} more, not shown\n", sequence - before - 1);
        }
        if (const Stamp stamp = stamp_of(events[i]);
            std::exchange(day_, stamp.date) != stamp.date) {
            lines += fmt::format("{} {}\n", stamp.date, stamp.zone);
        }
        lines += table_.format({std::move(rows[i])});
    }
    return lines;
}

std::string events(const Json& result, bool filtered) {
    const auto all = result.at("events").get<std::vector<Json>>();
    if (all.empty()) {
        return filtered ? "No recent event matches.\n" : "Nothing has happened yet.\n";
    }
    return EventTable(!filtered).format(all);
}

std::string history(const Json& result) {
    return fmt::format("Pseudowire {} has gone down {} time{}\n\n", printable(text(result, "name")),
                       text(result, "flaps"), result.at("flaps") == 1 ? "" : "s") +
           history_table(result.at("history"), 0, false);
}

std::string history_fields(const Json& pw) {
    const Json& changes = pw.at("history");
    // A single entry says no more than the top of the page.
    if (changes.size() < 2) {
        return "";
    }
    const size_t first = changes.size() - std::min(changes.size(), changes_on_pw_page);
    return "\n  Latest changes\n" + history_table(changes, first, true);
}

}  // namespace pwoam::shell::views
