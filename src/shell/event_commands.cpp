// SPDX-License-Identifier: BSD-3-Clause
// The commands for what has happened, and what is happening.
#include <charconv>
#include <ostream>

#include "shell/cells.hpp"
#include "shell/context.hpp"
#include "shell/event_views.hpp"
#include "shell/interrupt.hpp"

namespace pwoam::shell {
namespace {

Outcome<Json> to_params(const Arguments& arguments) {
    Json params = Json::object();
    for (const auto& [key, value] : arguments) {
        params[std::string(key)] = value;
    }
    if (const auto given = arguments.find("count"); given != arguments.end()) {
        const std::string& digits = given->second;
        uint64_t count = 0;
        const auto [end, error] =
            std::from_chars(digits.data(), digits.data() + digits.size(), count);
        if (error != std::errc() || end != digits.data() + digits.size() || count == 0) {
            return fail(ExitCode::usage,
                        fmt::format("count must be a positive integer, not '{}'", digits));
        }
        params["count"] = count;
    }
    return params;
}

Outcome<> show_events(Context& context, const Arguments& arguments) {
    const bool filtered = arguments.contains("match") || arguments.contains("kind");
    return to_params(arguments)
        .and_then([&](const Json& params) { return context.daemon.call("list.events", params); })
        .map([&](const Json& result) {
            context.out << (context.json ? to_text(result) + '\n'
                                         : views::events(result, filtered));
        });
}

Outcome<> monitor(Context& context, const Arguments& arguments) {
    auto params = to_params(arguments);
    if (!params) {
        return tl::unexpected(params.error());
    }
    uint64_t left = params->value("count", UINT64_MAX);
    params->erase("count");
    const InterruptScope scope;
    if (const auto subscribed = context.daemon.call("subscribe", *params); !subscribed) {
        return tl::unexpected(subscribed.error());
    }
    context.errors << "Waiting for events; Ctrl-C stops.\n" << std::flush;
    views::EventTable table;
    return context.daemon.listen([&](std::string_view method, const Json& news) {
        if (method == "event") {
            context.out << (context.json ? to_text(news) + '\n'
                                         : table.format(std::vector<Json>(1, news)));
            --left;
        } else if (method == "events.lost") {
            context.out << (context.json
                                ? to_text({{"lost", news.at("count")}}) + '\n'
                                : fmt::format("... {} events came too fast, and were lost\n",
                                              views::text(news, "count")));
        }
        return context.out.flush() && left != 0;
    });
}

std::string version(const Json& result) {
    return views::field("pwoamd", views::text(result, "version")) +
           views::field("API", views::text(result, "api"));
}

std::string counters_cleared(const Json&) {
    return "Cleared the counters of the node, its ports and its pseudowires.\n";
}

}  // namespace

std::vector<Command> event_commands() {
    const Term show = word("show");
    const Term name{.value = "NAME", .key = "name", .offer = Offer::pw, .help = "A pseudowire"};
    const Term match{.keywords = {"match"},
                     .value = "GLOB",
                     .key = "match",
                     .help = "Only names that fit a pattern, such as acme-*"};
    const Term kind{.keywords = {"kind"},
                    .value = "KIND",
                    .key = "kind",
                    .help = "pw bfd ldp l2tp port tunnel alarm fault config counters"};
    const auto count = [](std::string_view help) {
        return Term{.keywords = {"count"}, .value = "N", .key = "count", .help = help};
    };
    return {
        {.terms = {show, word("events")},
         .options = {count("How many: 50 unless told, 1000 at most"), match, kind},
         .help = "Recent events, with times and causes",
         .run = show_events},
        {.terms = {show, word("history"), name},
         .help = "A pseudowire's latest changes of state",
         .run = [](auto& c, auto& a) { return ask(c, "show.history", a, views::history); }},
        {.terms = {show, word("version")},
         .help = "The versions of the daemon and its API",
         .run = [](auto& c, auto& a) { return ask(c, "version", a, version); }},
        {.terms = {word("monitor")},
         .options = {count("Stop after so many events"), match, kind},
         .help = "Print events as they happen",
         .run = monitor,
         .live = true},
        {.terms = {word("clear"), word("counters")},
         .help = "Count packets and drops from zero again",
         .run = [](auto& c, auto& a) { return ask(c, "clear.counters", a, counters_cleared); }},
    };
}

}  // namespace pwoam::shell
