// SPDX-License-Identifier: BSD-3-Clause
// A live view of one node, made of the same methods as the show commands.
#include <algorithm>
#include <cmath>
#include <ostream>
#include <thread>

#include "shell/cells.hpp"
#include "shell/interrupt.hpp"
#include "shell/screen.hpp"
#include "shell/table.hpp"
#include "shell/tools.hpp"

namespace pwoam::shell {
namespace {

using namespace std::chrono_literals;
using Lines = std::vector<ScreenLine>;
using views::number;
using views::text;

constexpr auto period = 1s;
// The first rates should not take a whole period to appear.
constexpr auto first_period = 250ms;
constexpr size_t most_events = 50;

// Per second, of the counters that rose. A counter that was cleared meanwhile has no rate.
Json rates(const Json& now, const Json& before, const char* group) {
    Json risen = Json::object();
    if (before.is_null()) {
        return risen;
    }
    const double seconds =
        number(now.at("summary"), "uptime_s") - number(before.at("summary"), "uptime_s");
    for (const auto& counter : now.at("counters").at(group).items()) {
        const double rise = counter.value().get<double>() -
                            before.at("counters").at(group).value(counter.key(), 0.0);
        if (rise > 0 && seconds > 0) {
            risen[counter.key()] = rise / seconds;
        }
    }
    return risen;
}

// On a connection of its own, as the daemon may have restarted.
Outcome<Json> sample(const std::string& socket, const Json& before, std::chrono::seconds patience) {
    struct Part {
        const char* key;
        std::string_view method;
        Json params;
    };
    const Json none = Json::object();
    Client daemon(socket);
    Json now;
    for (const Part& part :
         {Part{"summary", "show.summary", none}, Part{"counters", "show.counters", none},
          Part{"workers", "show.workers", none}, Part{"alarms", "list.defects", Json{{"limit", 1}}},
          Part{"events", "list.events", Json{{"count", most_events}}}}) {
        const auto result = daemon.call(part.method, part.params, patience);
        if (!result) {
            return result;
        }
        const bool is_list = result->contains(part.key) && result->at(part.key).is_array();
        now[part.key] = is_list ? result->at(part.key) : *result;
    }
    now["packets_per_s"] = rates(now, before, "packets");
    now["drops_per_s"] = rates(now, before, "drops");
    return now;
}

std::string rate(double per_second) {
    if (per_second >= 999'950) {
        return fmt::format("{:.2f}M", per_second / 1e6);
    }
    return per_second >= 10'000 ? fmt::format("{:.1f}k", per_second / 1e3)
                                : fmt::format("{:.0f}", per_second);
}

// Exactly `width` columns.
std::string cell(const std::string& value, size_t width) {
    const std::string shown = printable(value);
    const bool fits = fold(shown, width).size() <= 1;
    return fmt::format("{:{}}", fits ? shown : fold(shown, width - 1).front() + '~', width);
}

// Ends the last line, which is `indent` columns long, and goes on below it if the screen has room.
void add_reason(Lines& lines, const Piece& reason, size_t indent, size_t width) {
    constexpr size_t narrowest = 20;
    if (width < indent + narrowest) {
        lines.back().push_back(reason);
        return;
    }
    const std::vector<std::string> parts = fold(reason.text, width - indent);
    for (size_t i = 0; i < parts.size(); ++i) {
        if (i > 0) {
            lines.push_back({{std::string(indent, ' ')}});
        }
        lines.back().push_back({parts[i], reason.style});
    }
}

size_t name_width_in(size_t width) {
    return std::clamp<size_t>(width / 6, 8, 40);
}

Piece label(std::string_view name) {
    return {fmt::format("{:9}", name), Style::heading};
}

void add_states(ScreenLine& line, std::string_view name, const Json& total, const Json& up) {
    const uint64_t working = up.get<uint64_t>();
    const uint64_t down = total.get<uint64_t>() - working;
    line.push_back(label(name));
    line.push_back({fmt::format("{:>7} up", working), working == 0 ? Style::plain : Style::good});
    line.push_back({fmt::format(" {:>7} down    ", down), down == 0 ? Style::plain : Style::bad});
}

// The largest first.
ScreenLine nonzero(std::string_view name, const Json& numbers, std::string (*format)(double)) {
    std::vector<std::pair<double, std::string>> found;
    for (const auto& each : numbers.items()) {
        if (each.value() != 0) {
            found.emplace_back(each.value().get<double>(), printable(each.key()));
        }
    }
    std::ranges::sort(found, std::greater());
    ScreenLine line{label(name), {found.empty() ? "none" : ""}};
    for (const auto& [value, key] : found) {
        line.push_back(
            {fmt::format("{}{} {}", line.size() > 2 ? ", " : "", key, format(value)), Style::bad});
    }
    return line;
}

Lines overview(const Json& now) {
    const Json& summary = now.at("summary");
    Lines lines(3);
    const auto add = [&](ScreenLine& line, std::string_view name, const char* key) {
        add_states(line, name, summary.at(key).at("total"), summary.at(key).at("up"));
    };
    add(lines[0], "PWs", "pw");
    add(lines[0], "Ports", "ports");
    add(lines[1], "BFD", "bfd");
    add_states(lines[1], "Peer BFD", summary.at("peers").at("bfd_total"),
               summary.at("peers").at("bfd_up"));
    add(lines[2], "S-BFD", "sbfd");
    lines[2].push_back(label("Failures"));
    lines[2].push_back(
        {fmt::format("{:>7.0f} of BFD and S-BFD", number(summary.at("bfd"), "failures") +
                                                      number(summary.at("sbfd"), "failures"))});
    lines.push_back(nonzero("Defects", summary.at("defects"),
                            [](double count) { return fmt::format("{:.0f}", count); }));
    const auto packets = [&](const char* key) {
        return rate(now.at("packets_per_s").value(key, 0.0));
    };
    lines.push_back({label("Frames/s"),
                     {fmt::format("all {} in, {} out; BFD {} in, {} out; data {} in, {} out",
                                  packets("rx"), packets("tx"), packets("bfd-rx"),
                                  packets("bfd-tx"), packets("data-rx"), packets("data-tx"))}});
    lines.push_back(nonzero("Drops/s", now.at("drops_per_s"), rate));
    return lines;
}

// The busiest, if not all fit.
Lines workers(Json all, size_t room) {
    const bool cut = all.size() > room;
    if (cut) {
        std::ranges::stable_sort(all.get_ref<Json::array_t&>(), std::greater(),
                                 [](const Json& worker) { return number(worker, "load"); });
    }
    constexpr size_t bar_width = 20;
    Lines lines{{{fmt::format("Worker CPU  {:27} {:>9} {:>9} {:>9} {:>10}",
                              cut ? fmt::format("Load (busiest of {})", all.size()) : "Load",
                              "Sessions", "Rx/s", "Tx/s", "All stalls"),
                  Style::heading}}};
    for (size_t i = 0; i < std::min(all.size(), room); ++i) {
        const Json& worker = all[i];
        const double load = std::clamp(number(worker, "load"), 0.0, 1.0);
        const std::string bar(static_cast<size_t>(std::lround(load * bar_width)), '|');
        lines.push_back(
            {{fmt::format("{:>6} {:>3}  [", text(worker, "worker"), text(worker, "cpu"))},
             {fmt::format("{:{}}", bar, bar_width), load < 0.8 ? Style::good : Style::bad},
             {fmt::format("] {:>3.0f}% {:>9} {:>9} {:>9} {:>10}", 100 * load,
                          text(worker, "sessions"), rate(number(worker, "rx_pps")),
                          rate(number(worker, "tx_pps")), text(worker, "stalls"))}});
    }
    return lines;
}

Lines alarms(const Json& all, size_t room, size_t width) {
    const size_t name_width = name_width_in(width);
    if (all.empty()) {
        return {{label("Alarms"), {"none"}}};
    }
    const std::string title =
        all.size() > room ? fmt::format("Alarms ({} of {})", room, all.size()) : "Alarms";
    Lines lines{
        {{fmt::format("{:{}} {:>7}  Reason", title, name_width + 9, "PWs"), Style::heading}}};
    for (size_t i = 0; i < std::min(all.size(), room); ++i) {
        const Json& alarm = all[i];
        lines.push_back(
            {{fmt::format("{} {} {:>7}  ", cell(text(alarm, "subject_kind"), 8),
                          cell(text(alarm, "subject"), name_width), text(alarm, "pws"))}});
        // With many alarms, one more of them is worth more than the end of a reason.
        add_reason(lines, {printable(text(alarm, "reason")), Style::bad}, name_width + 19,
                   2 * all.size() <= room + 1 ? width : 0);
    }
    return lines;
}

// The newest first.
Lines events(const Json& all, size_t room, size_t width) {
    const size_t name_width = name_width_in(width);
    if (all.empty()) {
        return {{label("Events"), {"none"}}};
    }
    Lines lines{{{"Latest events", Style::heading}}};
    for (auto event = all.rbegin(); event != all.rend() && lines.size() <= room; ++event) {
        const std::string state = printable(text(*event, "state"));
        const Style style = state == "up" || state == "cleared"    ? Style::good
                            : state == "down" || state == "raised" ? Style::bad
                                                                   : Style::plain;
        lines.push_back(
            {{fmt::format("{} {:8} {} ", views::moment(number(*event, "time")).substr(11, 8),
                          printable(text(*event, "kind")), cell(text(*event, "name"), name_width))},
             {fmt::format("{:11} ", state), style}});
        add_reason(lines, {printable(text(*event, "reason"))}, name_width + 31, width);
    }
    return lines;
}

ScreenLine title(const Json& now) {
    const Json& summary = now.at("summary");
    return {{printable(fmt::format("pwoamd {} on {}", text(summary, "version"),
                                   text(summary, "router_id"))),
             Style::heading},
            {fmt::format(", up {}", views::elapsed(number(summary, "uptime_s")))}};
}

Lines layout(const Json& now, size_t width, size_t height) {
    Lines lines{title(now)};
    const auto add = [&](const Lines& section) {
        if (height >= 20) {
            lines.emplace_back();
        }
        lines.insert(lines.end(), section.begin(), section.end());
    };
    // A share of the rows that are left, less a section's gap and heading.
    const auto room = [&](size_t share) {
        return std::max<size_t>((height - std::min(height, lines.size() + 2)) / share, 1);
    };
    add(overview(now));
    add(workers(now.at("workers"), room(3)));
    add(alarms(now.at("alarms"), room(3), width));
    add(events(now.at("events"), room(1), width));
    return lines;
}

// Old figures would pass for live ones.
Lines silence(const Failure& failure, size_t width) {
    Lines lines{{{"No answer; trying again", Style::bad}}, {}};
    for (std::string& part : fold(printable(failure.message), width)) {
        lines.push_back({{std::move(part)}});
    }
    return lines;
}

void watch(const Context& context, Outcome<Json> now) {
    const Screen screen(context.colour);
    auto due = std::chrono::steady_clock::now() + first_period;
    for (auto input = Screen::Input::resized; input != Screen::Input::quit && interrupted == 0;
         input = Screen::wait()) {
        if (std::chrono::steady_clock::now() >= due) {
            now = sample(context.daemon.path(), now.value_or(Json()), 3s);
            due = std::chrono::steady_clock::now() + period;
        } else if (input == Screen::Input::nothing) {
            continue;
        }
        Lines lines = now ? layout(*now, Screen::width(), Screen::height())
                          : silence(now.error(), Screen::width());
        lines.front().push_back({"  (q quits)"});
        screen.draw(lines);
    }
}

void print(Context& context, const Json& now) {
    if (context.json) {
        context.out << to_text(now) << '\n';
        return;
    }
    for (const ScreenLine& line : layout(now, 120, 64)) {
        std::string joined;
        for (const Piece& piece : line) {
            joined += piece.text;
        }
        context.out << joined.erase(joined.find_last_not_of(' ') + 1) << '\n';
    }
}

}  // namespace

Outcome<> top(Context& context, const Arguments& /*arguments*/) {
    const InterruptScope scope;
    const std::string& socket = context.daemon.path();
    const auto first = sample(socket, Json(), Client::usual_patience);
    if (!first) {
        return tl::unexpected(first.error());
    }
    if (!context.json && Screen::is_available()) {
        context.out.flush();
        watch(context, first);
        return {};
    }
    std::this_thread::sleep_for(2 * first_period);
    return sample(socket, *first, Client::usual_patience).map([&](const Json& now) {
        print(context, now);
    });
}

}  // namespace pwoam::shell
