// SPDX-License-Identifier: BSD-3-Clause
#include "shell/commands.hpp"

#include <nlohmann/json.hpp>
#include <ostream>
#include <sstream>

#include "decode/decode.hpp"
#include "shell/context.hpp"
#include "shell/help.hpp"
#include "shell/interrupt.hpp"
#include "shell/ping.hpp"
#include "shell/views.hpp"

namespace pwoam::shell {

Outcome<> ask(Context& context, std::string_view method, const Arguments& arguments, View view,
              std::chrono::seconds patience) {
    Json params = Json::object();
    for (const auto& [key, value] : arguments) {
        params[std::string(key)] = value;
    }
    return context.daemon.call(method, params, patience).map([&](const Json& result) {
        context.out << (context.json ? to_text(result) + '\n' : view(result));
    });
}

namespace {

Outcome<> reload(Context& context, const Arguments& arguments) {
    return ask(context, "reload", arguments, views::reload, std::chrono::minutes(10));
}

Outcome<> run_ping(Context& context, const Arguments& arguments) {
    return ping(context.daemon, arguments, context.json, context.out).map([&](ExitCode verdict) {
        context.verdict = verdict;
    });
}

Outcome<> run_decode(Context& context, const Arguments& arguments) {
    const InterruptScope scope;
    interrupted = 0;
    return decode::decode_file(arguments.at("file"), context.json, context.out,
                               [] { return interrupted != 0; })
        .map_error([](const std::string& cause) { return Failure{.message = cause}; });
}

Outcome<> help(Context& context, const Arguments& arguments) {
    std::vector<Word> words;
    std::istringstream joined(arguments.contains("command") ? arguments.at("command") : "");
    for (std::string word; std::getline(joined, word, '\0');) {
        words.push_back({.text = word});
    }
    return look_ahead(commands(), words).map([&](const Prospect& prospect) {
        if (!context.json) {
            context.out << (words.empty() ? help_text() : help_text(prospect.fitting));
            return;
        }
        Json rows = Json::array();
        for (const Command* command : prospect.fitting) {
            rows.push_back({{"usage", usage(*command)}, {"help", command->help}});
        }
        context.out << to_text({{"commands", rows}}) << '\n';
    });
}

std::vector<std::string> keywords_after(Context&, const Arguments&,
                                        std::span<const std::string> typed) {
    std::vector<Word> words;
    for (const std::string& word : typed) {
        words.push_back({.text = word});
    }
    std::vector<std::string> keywords;
    const Prospect prospect = look_ahead(commands(), words).value_or(Prospect());
    for (const Next& next : prospect.next) {
        if (!next.is_value && next.word != "?" && prospect.fitting.size() > 1) {
            keywords.emplace_back(next.word);
        }
    }
    return keywords;
}

Outcome<> quit(Context& context, const Arguments&) {
    context.quit = true;
    return {};
}

std::vector<Command> node_commands() {
    const Term show = word("show");
    const Term fault = word("fault");
    const Term clear = word("clear");
    const Term peer{.value = "PEER", .key = "peer", .offer = Offer::peer};
    const Term name{.value = "NAME", .key = "name", .offer = Offer::pw};
    return {
        {.terms = {show, word("summary")},
         .help = "Totals for the whole node",
         .run = [](auto& c, auto& a) { return ask(c, "show.summary", a, views::summary); }},
        {.terms = {show, word("links")},
         .help = "ATM and Frame Relay links, and their LMI",
         .run = [](auto& c, auto& a) { return ask(c, "show.links", a, views::links); }},
        {.terms = {show, word("ldp")},
         .help = "The LDP session with each peer",
         .run = [](auto& c, auto& a) { return ask(c, "show.ldp", a, views::ldp); }},
        {.terms = {show, word("l2tp")},
         .help = "The L2TPv3 control connection with each peer",
         .run = [](auto& c, auto& a) { return ask(c, "show.l2tp", a, views::l2tp); }},
        {.terms = {show, word("ports")},
         .help = "Carrier, devices and their packet counts",
         .run = [](auto& c, auto& a) { return ask(c, "show.ports", a, views::ports); }},
        {.terms = {show, word("workers")},
         .help = "Load, packet rates and longest polling gap",
         .run = [](auto& c, auto& a) { return ask(c, "show.workers", a, views::workers); }},
        {.terms = {show, word("counters")},
         .help = "Packets, and drops by reason",
         .run = [](auto& c, auto& a) { return ask(c, "show.counters", a, views::counters); }},
        {.terms = {word("ping"), name},
         .options = ping_options(),
         .help = "Probe a pseudowire, its MTU or its flows",
         .run = run_ping,
         .live = true},
        {.terms = {word("reload")},
         .help = "Apply the configuration file: all or nothing",
         .run = reload},
        {.terms = {clear, word("ldp"), peer},
         .help = "Restart an LDP session, and so its PWs",
         .run = [](auto& c, auto& a) { return ask(c, "clear.ldp", a, views::cleared); }},
        {.terms = {clear, word("l2tp"), peer},
         .help = "Restart an L2TPv3 connection, and so its PWs",
         .run = [](auto& c, auto& a) { return ask(c, "clear.l2tp", a, views::cleared); }},
        {.terms = {word("tunnel"),
                   peer,
                   {.keywords = {"down", "up"},
                    .key = "state",
                    .help = "What the routing stack found"}},
         .options = {{.keywords = {"rx", "tx"},
                      .key = "direction",
                      .help = "Only from (rx), or only to (tx), the peer"}},
         .help = "Report the state of the tunnel to a peer",
         .run = [](auto& c, auto& a) { return ask(c, "tunnel", a, views::tunnel); }},
        {.terms = {fault,
                   word("pw"),
                   name,
                   {.keywords = {"drop-tx", "drop-rx"},
                    .key = "fault",
                    .help = "Drop all that this end sends (tx), or receives (rx)"}},
         .help = "Break one direction of a pseudowire",
         .run = [](auto& c, auto& a) { return ask(c, "fault.pw", a, views::faults); }},
        {.terms = {fault,
                   word("ac"),
                   name,
                   {.keywords = {"forward", "reverse"},
                    .key = "fault",
                    .help = "From the circuit (forward), or to it (reverse)"}},
         .help = "Act as if a pseudowire's circuit had failed",
         .run = [](auto& c, auto& a) { return ask(c, "fault.ac", a, views::faults); }},
        {.terms = {fault, clear, name},
         .help = "Remove a pseudowire's injected faults",
         .run = [](auto& c, auto& a) { return ask(c, "fault.clear", a, views::faults); }},
        {.terms = {word("decode"), {.value = "FILE", .key = "file", .offer = Offer::file}},
         .help = "Explain a pcap or pcapng file; needs no daemon",
         .run = run_decode},
        {.terms = {{.keywords = {"help", "?"}}},
         .options = {{.value = "COMMAND",
                      .key = "command",
                      .help = "The first words of a command",
                      .takes_rest = true,
                      .offer_rest = keywords_after}},
         .help = "List the commands, or explain one",
         .run = help},
        {.terms = {{.keywords = {"quit", "exit"}}}, .help = "Leave the shell", .run = quit},
    };
}

std::vector<Command> make_commands() {
    std::vector<Command> table;
    for (const auto part : {list_commands, node_commands}) {
        std::ranges::move(part(), std::back_inserter(table));
    }
    for (Command& command : table) {
        command.wins_ties = true;
    }
    for (const auto part : {event_commands, config_commands, tool_commands}) {
        std::ranges::move(part(), std::back_inserter(table));
    }
    return table;
}

}  // namespace

std::span<const Command> commands() {
    static const std::vector<Command> table = make_commands();
    return table;
}

}  // namespace pwoam::shell
