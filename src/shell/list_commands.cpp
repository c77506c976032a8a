// SPDX-License-Identifier: BSD-3-Clause
// The commands that list pseudowires, their sessions and their circuits.
#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <ostream>

#include "shell/context.hpp"
#include "shell/views.hpp"

namespace pwoam::shell {
namespace {

// Where a list comes from.
struct Source {
    std::string_view method;
    const char* key = nullptr;
    Json params = Json::object();
};

// Calls `print` with each page, as it arrives.
template <typename Print>
Outcome<> for_each_page(Context& context, const Source& source, Print print) {
    Json params = source.params;
    do {
        const auto page = context.daemon.call(source.method, params);
        if (!page) {
            return tl::unexpected(page.error());
        }
        print(*page);
        params["cursor"] = page->at("next");
    } while (context.out.flush() && !params["cursor"].is_null());
    return {};
}

Outcome<> list_as_json(Context& context, const Source& source, const char* preface_key) {
    const char* separator = "";
    const auto print = [&](const Json& page) {
        const Json& items = page.at(source.key);
        if (!context.inside_document) {
            const std::string preface =
                preface_key == nullptr
                    ? ""
                    : fmt::format(R"("{}":{},)", preface_key, to_text(page.at(preface_key)));
            context.out << '{' << preface << '"' << source.key << "\":[";
            context.inside_document = true;
        }
        for (const Json& item : items) {
            context.out << std::exchange(separator, ",") << to_text(item);
        }
    };
    return for_each_page(context, source, print).map([&] { context.out << "]}\n"; });
}

Outcome<> list(Context& context, const Source& source, const views::List& view) {
    if (context.json) {
        return list_as_json(context, source, view.preface_key);
    }
    Table table(view.columns);
    bool empty = true;
    const char* gap = "";
    const auto print = [&](const Json& page) {
        if (view.preface != nullptr && !page.value(view.preface_key, Json()).empty()) {
            context.out << view.preface(page);
            empty = false;
            gap = "\n";
        }
        std::vector<Row> rows;
        std::ranges::transform(page.at(source.key), std::back_inserter(rows), view.row);
        if (!rows.empty()) {
            empty = false;
            context.out << std::exchange(gap, "") << table.format(std::move(rows));
        }
    };
    return for_each_page(context, source, print).map([&] {
        if (empty) {
            context.out << view.when_empty << '\n';
        }
    });
}

Outcome<> filtered_list(Context& context, std::string_view method, const char* key,
                        const Arguments& arguments, views::List view) {
    Source source{method, key};
    for (const auto& [option, value] : arguments) {
        const bool is_flag = option == "all" || option == "reverse";
        source.params[std::string(option)] = is_flag ? Json(true) : Json(value);
        if (!is_flag && option != "sort") {
            view.when_empty = "Nothing matches.";
        }
    }
    return list(context, source, view);
}

// `show pw reverse` means the PW of that name, if there is one.
Arguments prefer_name(Context& context, const Arguments& arguments) {
    if (arguments.size() != 1 || !arguments.contains("reverse")) {
        return arguments;
    }
    const Arguments named{{"name", "reverse"}};
    return Client(context.daemon.path()).call("show.history", {{"name", "reverse"}}) ? named
                                                                                     : arguments;
}

Outcome<> show_defects(Context& context, const Arguments& arguments) {
    return filtered_list(context, "list.defects", "pws", arguments, views::defect_list());
}

Outcome<> show_ac(Context& context, const Arguments& typed) {
    const Arguments arguments = prefer_name(context, typed);
    return arguments.contains("name")
               ? ask(context, "show.ac", arguments, views::ac)
               : filtered_list(context, "list.ac", "acs", arguments, views::ac_list());
}

Outcome<> show_pw(Context& context, const Arguments& typed) {
    const Arguments arguments = prefer_name(context, typed);
    return arguments.contains("name")
               ? ask(context, "show.pw", arguments, views::pw)
               : filtered_list(context, "list.pw", "pws", arguments, views::pw_list());
}

Outcome<> show_bfd(Context& context, const Arguments& arguments) {
    return filtered_list(context, "list.bfd", "sessions", arguments, views::bfd_list());
}

Term option(std::string_view keyword, std::string_view value, std::string_view help,
            Offer offer = Offer::nothing) {
    return {.keywords = {keyword}, .value = value, .key = keyword, .offer = offer, .help = help};
}

std::vector<Term> with_filters(std::vector<Term> options, std::string_view states = "up or down") {
    options.insert(options.end(),
                   {option("state", "STATE", states),
                    option("peer", "PEER", "Only those of one peer", Offer::peer),
                    option("defect", "DEFECT", "pw-forward, ac-reverse, ..., or a cause's name"),
                    option("match", "GLOB", "Only names that fit a pattern, such as acme-*"),
                    option("sort", "KEY", "name, peer, state, since, id or flaps"),
                    option("reverse", "", "The last row first")});
    return options;
}

}  // namespace

std::vector<Command> list_commands() {
    const Term show = word("show");
    const Term name{
        .value = "NAME", .key = "name", .offer = Offer::pw, .help = "One pseudowire, in detail"};
    return {
        {.terms = {show, word("pw")},
         .options = with_filters({name}),
         .help = "Every pseudowire, or one in detail",
         .run = show_pw},
        {.terms = {show, word("defects")},
         .options = with_filters({option("all", "", "Also the PWs that an alarm stands for")}),
         .help = "What is broken, and where; all: every PW hit",
         .run = show_defects},
        {.terms = {show, word("ac")},
         .options = with_filters({name}),
         .help = "Every attachment circuit, or one PW's",
         .run = show_ac},
        {.terms = {show, word("bfd")},
         .options = with_filters({}, "up, down, init or admin-down"),
         .help = "Every BFD session",
         .run = show_bfd},
    };
}

}  // namespace pwoam::shell
