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

Outcome<> show_defects(Context& context, const Arguments& arguments) {
    return list(context, {"list.defects", "pws", {{"all", arguments.contains("all")}}},
                views::defect_list());
}

Outcome<> show_ac(Context& context, const Arguments& arguments) {
    return arguments.contains("name") ? ask(context, "show.ac", arguments, views::ac)
                                      : list(context, {"list.ac", "acs"}, views::ac_list());
}

Outcome<> show_pw(Context& context, const Arguments& arguments) {
    return arguments.contains("name") ? ask(context, "show.pw", arguments, views::pw)
                                      : list(context, {"list.pw", "pws"}, views::pw_list());
}

Outcome<> show_bfd(Context& context, const Arguments&) {
    return list(context, {"list.bfd", "sessions"}, views::bfd_list());
}

}  // namespace

std::vector<Command> list_commands() {
    const Term show = word("show");
    const Term name{.value = "NAME", .key = "name", .offer = Offer::pw};
    return {
        {.terms = {show, word("pw")},
         .options = {name},
         .help = "Every pseudowire, or one in detail",
         .run = show_pw},
        {.terms = {show, word("defects")},
         .options = {{.keywords = {"all"}, .key = "all"}},
         .help = "What is broken, and where; all: every PW hit",
         .run = show_defects},
        {.terms = {show, word("ac")},
         .options = {name},
         .help = "Every attachment circuit, or one PW's",
         .run = show_ac},
        {.terms = {show, word("bfd")}, .help = "Every BFD session", .run = show_bfd},
    };
}

}  // namespace pwoam::shell
