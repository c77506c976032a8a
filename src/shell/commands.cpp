// SPDX-License-Identifier: BSD-3-Clause
#include "shell/commands.hpp"

#include <fmt/format.h>

#include <istream>
#include <nlohmann/json.hpp>
#include <ostream>

#include "decode/decode.hpp"
#include "pwoam/text.hpp"
#include "shell/context.hpp"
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

Outcome<> help(Context& context, const Arguments&) {
    Json rows = Json::array();
    for (const Command& command : commands()) {
        rows.push_back({{"usage", usage(command)}, {"help", command.help}});
    }
    context.out << (context.json ? to_text({{"commands", rows}}) + '\n' : help_text());
    return {};
}

Outcome<> quit(Context& context, const Arguments&) {
    context.quit = true;
    return {};
}

std::vector<Command> node_commands() {
    const Term show = word("show");
    const Term fault = word("fault");
    const Term clear = word("clear");
    const Term peer{.value = "PEER", .key = "peer"};
    const Term name{.value = "NAME", .key = "name"};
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
        {.terms = {word("tunnel"), peer, {.keywords = {"down", "up"}, .key = "state"}},
         .options = {{.keywords = {"rx", "tx"}, .key = "direction"}},
         .help = "Report the state of the tunnel to a peer",
         .run = [](auto& c, auto& a) { return ask(c, "tunnel", a, views::tunnel); }},
        {.terms = {fault, word("pw"), name, {.keywords = {"drop-tx", "drop-rx"}, .key = "fault"}},
         .help = "Break one direction of a pseudowire",
         .run = [](auto& c, auto& a) { return ask(c, "fault.pw", a, views::faults); }},
        {.terms = {fault, word("ac"), name, {.keywords = {"forward", "reverse"}, .key = "fault"}},
         .help = "Act as if a pseudowire's circuit had failed",
         .run = [](auto& c, auto& a) { return ask(c, "fault.ac", a, views::faults); }},
        {.terms = {fault, clear, name},
         .help = "Remove a pseudowire's injected faults",
         .run = [](auto& c, auto& a) { return ask(c, "fault.clear", a, views::faults); }},
        {.terms = {word("decode"), {.value = "FILE", .key = "file"}},
         .help = "Explain a pcap or pcapng file; needs no daemon",
         .run = run_decode},
        {.terms = {{.keywords = {"help", "?"}}}, .help = "List the commands", .run = help},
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

// In lines of at most 80 columns, each option whole.
std::string options_help(const Command& command) {
    std::string text = fmt::format("\nOptions of {}:\n", usage(command, true));
    std::string line = " ";
    for (const Term& option : command.options) {
        const std::string item = " [" + usage(option) + ']';
        if (line.size() + item.size() > 80) {
            text += std::exchange(line, " ") + '\n';
        }
        line += item;
    }
    return text + line + '\n';
}

Outcome<> invoke(const Invocation& invocation, Context& context) {
    try {
        return invocation.command->run(context, invocation.arguments);
    } catch (const Json::exception& failure) {
        return fail(
            ExitCode::failed,
            fmt::format("the answer is not that of a pwoamd of this version: {}", failure.what()));
    }
}

}  // namespace

std::span<const Command> commands() {
    static const std::vector<Command> table = make_commands();
    return table;
}

std::string help_text() {
    std::vector<Row> rows;
    std::string options;
    for (const Command& command : commands()) {
        const bool brief = command.options.size() > 1;
        rows.push_back({"  " + usage(command, brief) + (brief ? " [OPTION ...]" : ""),
                        std::string(command.help)});
        options += brief ? options_help(command) : "";
    }
    return "Commands (any unique prefix of a keyword will do):\n" +
           Table({{""}, {""}}).format(std::move(rows)) + options;
}

ExitCode Shell::run(std::span<const std::string> words) {
    const auto invocation = parse(commands(), words);
    if (!invocation) {
        return report(invocation.error());
    }
    Context context{.daemon = Client(socket_path_), .json = json_, .out = out_, .errors = errors_};
    const Outcome<> outcome = invoke(*invocation, context);
    has_quit_ = context.quit;
    if (!outcome) {
        return report(outcome.error(), context.inside_document);
    }
    return out_.flush() ? context.verdict : report({.message = "cannot write the output"});
}

ExitCode Shell::run_line(std::string_view line) {
    const auto words = split_words(line);
    if (!words) {
        return report(words.error());
    }
    return words->empty() ? ExitCode::success : run(*words);
}

ExitCode Shell::run_script(std::istream& script) {
    ExitCode code = ExitCode::success;
    std::string line;
    while (code == ExitCode::success && !has_quit_ && std::getline(script, line)) {
        constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
        if (++script_line_ == 1 && line.starts_with(byte_order_mark)) {
            line.erase(0, byte_order_mark.size());
        }
        code = run_line(line);
    }
    script_line_ = 0;
    return code;
}

ExitCode Shell::report(const Failure& failure) {
    return report(failure, false);
}

ExitCode Shell::report(const Failure& failure, bool inside_document) {
    if (json_) {
        Json document{{"error", failure.message}};
        if (!failure.details.empty()) {
            document["errors"] = failure.details;
        }
        // A list that was cut short still ends as one valid document.
        const std::string text = to_text(document);
        out_ << (inside_document ? "]," + text.substr(1) : text) << '\n';
    }
    out_.clear();
    out_.flush();
    const std::string place = script_line_ == 0 ? "" : fmt::format("line {}: ", script_line_);
    errors_ << "pwoamctl: " << place << printable(failure.message) << '\n';
    for (const std::string& detail : failure.details) {
        errors_ << printable(detail) << '\n';
    }
    return failure.code;
}

}  // namespace pwoam::shell
