// SPDX-License-Identifier: BSD-3-Clause
// The commands that change, show and save the configuration.
#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ostream>

#include "pwoam/text.hpp"
#include "shell/context.hpp"

namespace pwoam::shell {
namespace {

using Words = std::vector<std::string>;

constexpr std::chrono::minutes long_patience(10);

std::string shown(const Json& value) {
    return printable(value.is_string() ? value.get<std::string>() : value.dump());
}

Outcome<> print(Context& context, const Outcome<Json>& answer, View view) {
    return answer.map([&](const Json& result) {
        context.out << (context.json ? to_text(result) + '\n' : view(result));
    });
}

Outcome<> call(Context& context, std::string_view method, const Json& params, View view) {
    return print(context, context.daemon.call(method, params, long_patience), view);
}

Words rest_of(const Arguments& arguments) {
    Words words;
    if (const auto rest = arguments.find("rest"); rest != arguments.end()) {
        words.emplace_back();
        for (const char letter : rest->second) {
            if (letter == '\0') {
                words.emplace_back();
            } else {
                words.back() += letter;
            }
        }
    }
    return words;
}

Json entry_of(const Arguments& arguments) {
    return {{"kind", arguments.at("kind")}, {"name", arguments.at("name")}};
}

std::string edited(const Json& result) {
    const Json& note = result.at("note");
    return (note.is_null() ? "" : shown(note) + ".\n") +
           fmt::format("Not in force until `commit`. Entries changed: {}.\n",
                       shown(result.at("uncommitted")));
}

Outcome<> write(Context& context, std::string_view method, const Arguments& arguments) {
    const Words words = rest_of(arguments);
    if (words.size() % 2 != 0) {
        // The last word is not quoted back, as it may be a part of a secret.
        return fail(ExitCode::usage,
                    "each key needs one value, as in `bfd.interval 50ms` or `cv bfd-raw,lsp-ping`; "
                    "a value with spaces goes in quotes");
    }
    Json params = entry_of(arguments);
    for (size_t at = 0; at < words.size(); at += 2) {
        params["settings"][words[at]] = words[at + 1];
    }
    return call(context, method, params, edited);
}

Outcome<> delete_entry(Context& context, const Arguments& arguments) {
    Json params = entry_of(arguments);
    params["keys"] = rest_of(arguments);
    return call(context, "config.delete", params, edited);
}

template <bool Down>
Outcome<> shut_down(Context& context, const Arguments& arguments) {
    Json params = entry_of(arguments);
    params["shutdown"] = Down;
    return call(context, "config.shutdown", params, edited);
}

// Text is printed page by page. JSON is one document, with the pages' `part` joined.
Outcome<> print_pages(Context& context, std::string_view method, Json params, const char* part,
                      View view) {
    Json whole;
    while (context.out) {
        auto page = context.daemon.call(method, params, long_patience);
        if (!page) {
            return tl::unexpected(page.error());
        }
        params["offset"] = page->at("next");
        params["revision"] = page->at("revision");
        const Json& more = page->at(part);
        if (!context.json) {
            context.out << view(*page);
        } else if (whole.is_null()) {
            whole = std::move(*page);
        } else if (more.is_string()) {
            whole[part].get_ref<std::string&>() += more.get<std::string>();
        } else {
            whole[part].insert(whole[part].end(), more.begin(), more.end());
        }
        if (params["offset"].is_null()) {
            break;
        }
    }
    if (context.json) {
        whole.erase("next");
        context.out << to_text(whole) << '\n';
    }
    return {};
}

std::string rollback_line(const Json& status) {
    const Json& left = status.at("rollback_in_s");
    if (left.is_null()) {
        return "";
    }
    const auto seconds = left.get<int64_t>();
    return fmt::format(
        "Rolls back in {} unless you confirm.\n",
        seconds % 60 == 0 ? fmt::format("{} min", seconds / 60) : fmt::format("{} s", seconds));
}

std::string what_is_left(const Json& status) {
    const std::string rollback = rollback_line(status);
    return rollback.empty() && status.at("unsaved") == true
               ? "Not saved yet: a restart or reload goes back to the file.\n"
               : rollback;
}

std::string diff_view(const Json& page) {
    std::string text;
    for (const Json& change : page.at("changes")) {
        const Json& action = change.at("action");
        const char mark = action == "add" ? '+' : '-';
        text += fmt::format("{} {} {}\n", action == "change" ? ' ' : mark, shown(change.at("kind")),
                            shown(change.at("name")));
        for (const Json& key : change.at("keys")) {
            for (const auto& [side, sign] : {std::pair{"old", '-'}, {"new", '+'}}) {
                if (!key.at(side).is_null() && key.at("key") != "name") {
                    text += fmt::format("{}     {} = {}\n", sign, shown(key.at("key")),
                                        shown(key.at(side)));
                }
            }
        }
    }
    if (!page.at("next").is_null()) {
        return text;
    }
    if (page.at("stale") == true) {
        text += "A reload or rollback has outdated this candidate: discard it.\n";
    }
    return text + (page.at("uncommitted") == 0 ? "Nothing to commit.\n" : "") + what_is_left(page);
}

Outcome<> show_config(Context& context, const Arguments& arguments) {
    const auto source = arguments.find("source");
    const Json params{{"source", source == arguments.end() ? "running" : source->second}};
    // The daemon has escaped the strings, in the way of TOML.
    return print_pages(context, "config.show", params, "text",
                       [](const Json& page) { return page.at("text").get<std::string>(); });
}

std::string committed(const Json& result) {
    std::string text = result.at("confirmed") == true ? "Confirmed.\n" : "";
    if (const Json& pws = result.at("pws"); !pws.is_null()) {
        text +=
            fmt::format("Committed. Pseudowires: {} added, {} changed, {} removed, {} unchanged.\n",
                        shown(pws.at("added")), shown(pws.at("changed")), shown(pws.at("removed")),
                        shown(pws.at("unchanged")));
    }
    return (text.empty() ? "Nothing to commit.\n" : text) + what_is_left(result);
}

Outcome<> commit_confirmed(Context& context, const Arguments& arguments) {
    const auto time = arguments.find("time");
    return call(context, "config.commit",
                {{"confirmed", time == arguments.end() ? Json(true) : Json(time->second)}},
                committed);
}

std::string confirmed(const Json& result) {
    return "Confirmed.\n" + what_is_left(result);
}

std::string discarded(const Json& result) {
    return fmt::format("Entries whose changes were discarded: {}.\n",
                       shown(result.at("discarded")));
}

std::string saved(const Json& result) {
    std::string text = fmt::format(
        "{} {}.\n", result.at("written") == true ? "Saved to" : "Nothing new to save to",
        shown(result.at("path")));
    if (!result.at("previous").is_null()) {
        text += fmt::format("The old file is {}.\n", shown(result.at("previous")));
    }
    if (result.at("closed_to_others") == true) {
        text += "It holds secrets, so only its owner may read it now.\n";
    }
    if (result.at("uncommitted") != 0) {
        text += "The candidate's changes are not in it: commit them first.\n";
    }
    return text;
}

Outcome<> save(Context& context, const Arguments& arguments) {
    auto answer =
        context.daemon.call("config.save", {{"force", arguments.contains("force")}}, long_patience);
    if (answer || !answer.error().message.ends_with(api::since_it_was_read)) {
        return print(context, answer, saved);
    }
    if (context.confirm && context.confirm(printable(answer.error().message) + ". Overwrite it?")) {
        return call(context, "config.save", {{"force", true}}, saved);
    }
    answer.error().details = {"`reload` takes the file as it is; `save force` overwrites it."};
    return print(context, answer, saved);
}

// Completion has no way to tell of a failure, and offers nothing.
Json rows_of(Context& context, std::string_view method, const Json& params, const char* part) {
    const auto answer = context.daemon.call(method, params, std::chrono::seconds(2));
    return answer ? answer->value(part, Json::array()) : Json::array();
}

Json keys_of(Context& context, const Arguments& arguments) {
    return rows_of(context, "config.keys", {{"kind", arguments.at("kind")}}, "keys");
}

Words offer_keys(Context& context, const Arguments& arguments, std::span<const std::string>) {
    Words keys;
    for (const Json& row : keys_of(context, arguments)) {
        keys.push_back(row.at("key"));
    }
    std::erase(keys, "name");
    return keys;
}

Words offer_setting(Context& context, const Arguments& arguments,
                    std::span<const std::string> words) {
    if (words.size() % 2 == 0) {
        return offer_keys(context, arguments, words);
    }
    const std::string key = lower_case(words.back());
    if (key == "peer" || key == "template") {
        return rows_of(context, "config.names", {{"kind", key}}, "names");
    }
    if (key == "port" || key == "ac.port") {
        return rows_of(context, "complete", {{"kind", "port"}, {"prefix", ""}}, "names");
    }
    for (const Json& row : keys_of(context, arguments)) {
        if (row.at("key") == key) {
            const std::string type = row.at("type");
            if (type.starts_with("boolean")) {
                return {"true", "false"};
            }
            return type == "table" ? Words{"on"} : row.at("choices").get<Words>();
        }
    }
    return {};
}

Term kind(std::vector<std::string_view> kinds) {
    return {.keywords = std::move(kinds), .key = "kind"};
}

Term name(Offer offer) {
    return {.value = "NAME", .key = "name", .offer = offer, .help = "Its name"};
}

std::vector<Command> edit_commands() {
    const Term settings{.value = "KEY VALUE ...",
                        .key = "rest",
                        .help = "Keys and values, such as bfd.interval 50ms",
                        .takes_rest = true,
                        .offer_rest = offer_setting};
    const Term keys{.value = "KEY ...",
                    .key = "rest",
                    .help = "Only these keys, such as ac",
                    .takes_rest = true,
                    .offer_rest = offer_keys};
    const auto run_set = [](auto& c, auto& a) { return write(c, "config.set", a); };
    const Term set = word("set");
    const Term remove = word("delete");
    const Term no = word("no");
    const Term shutdown = word("shutdown");
    return {
        {{word("add"), kind({"pw", "peer", "template"}), name(Offer::nothing)},
         {settings},
         "Add an entry to the candidate",
         [](auto& c, auto& a) { return write(c, "config.add", a); }},
        {{set, kind({"pw"}), name(Offer::pw), settings}, {}, "Change a pseudowire", run_set},
        {{set, kind({"peer"}), name(Offer::peer), settings}, {}, "Change a peer", run_set},
        {{set, kind({"template"}), name(Offer::pw_template), settings},
         {},
         "Change a template",
         run_set},
        {{remove, kind({"pw"}), name(Offer::pw)},
         {keys},
         "Delete a PW, or keys of it",
         delete_entry},
        {{remove, kind({"peer"}), name(Offer::peer)},
         {keys},
         "Delete a peer, or keys of it",
         delete_entry},
        {{remove, kind({"template"}), name(Offer::pw_template)},
         {keys},
         "Delete a template, or keys of it",
         delete_entry},
        {{shutdown, kind({"pw", "ac"}), name(Offer::pw)},
         {},
         "Take a PW or circuit out of service",
         shut_down<true>},
        {{shutdown, kind({"peer"}), name(Offer::peer)},
         {},
         "Take a peer out of service",
         shut_down<true>},
        {{no, shutdown, kind({"pw", "ac"}), name(Offer::pw)},
         {},
         "Put a PW or circuit in service",
         shut_down<false>},
        {{no, shutdown, kind({"peer"}), name(Offer::peer)},
         {},
         "Put a peer in service",
         shut_down<false>},
    };
}

}  // namespace

std::vector<Command> config_commands() {
    std::vector<Command> table = edit_commands();
    std::vector<Command> rest{
        {.terms = {word("diff")},
         .help = "What commit would change",
         .run =
             [](auto& c, auto&) {
                 return print_pages(c, "config.diff", Json::object(), "changes", diff_view);
             }},
        {.terms = {word("commit")},
         .help = "Apply the candidate: all or nothing",
         .run = [](auto& c, auto&) { return call(c, "config.commit", Json::object(), committed); }},
        {.terms = {word("commit"), word("confirmed")},
         .options = {{.value = "DURATION",
                      .key = "time",
                      .help = "Time to confirm; default 10min"}},
         .help = "Commit; roll back unless confirmed",
         .run = commit_confirmed},
        {.terms = {word("confirm")},
         .help = "Keep what commit confirmed applied",
         .run = [](auto& c, auto& a) { return ask(c, "config.confirm", a, confirmed); }},
        {.terms = {word("discard")},
         .help = "Drop the candidate's changes",
         .run = [](auto& c, auto& a) { return ask(c, "config.discard", a, discarded); }},
        {.terms = {word("show"), word("config")},
         .options = {{.keywords = {"candidate", "replaced"},
                      .key = "source",
                      .help = "As edited; or before a reload or rollback"}},
         .help = "The configuration, as TOML",
         .run = show_config},
        {.terms = {word("save")},
         .options = {{.keywords = {"force"},
                      .key = "force",
                      .help = "Overwrite edits made by hand"}},
         .help = "Write what runs to the file",
         .run = save,
         .live = true},
    };
    std::ranges::move(rest, std::back_inserter(table));
    return table;
}

}  // namespace pwoam::shell
