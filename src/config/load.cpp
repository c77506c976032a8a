// SPDX-License-Identifier: BSD-3-Clause
#include "config/load.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <new>
#include <tuple>

#include "config/file.hpp"
#include "config/sections.hpp"
#include "pwoam/limits.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

constexpr size_t most_links = 256;  // each takes a socket

Loaded refuse_file(const std::string& file_name, const std::string& cause) {
    return tl::unexpected(std::vector{Error{.file = file_name, .cause = cause}});
}

// Sections are read so that each refers only to those before it, whatever their order in the file.
void read_sections(Table& top, Draft& draft) {
    for (const std::string_view section :
         {"node", "port", "link", "keychain", "peer", "template", "pw", "metrics"}) {
        top.allow(section);
    }
    top.require("node");
    top.finish();

    top.table("node", [&](Table& table) { read_node(table, draft); });
    const auto read_named = [&](std::string_view section, size_t most, Names& names, auto read) {
        top.tables(section, most, [&](Table& table) { read(table, draft); });
        if (!top.sound(section)) {
            names.mark_incomplete();
        }
    };
    read_named("port", limits::ports, draft.port_names, read_port);
    read_named("link", most_links, draft.link_names, read_link);
    read_named("keychain", SIZE_MAX, draft.keychain_names, read_keychain);
    read_named("peer", limits::peers, draft.peer_names, read_peer);
    read_named("template", SIZE_MAX, draft.template_names, read_template);
    top.tables("pw", limits::pws, [&](Table& table) { read_pw(table, draft); });
    top.table("metrics", [&](Table& table) { read_metrics(table, draft); });
}

// Sorts the errors. A template's fault is told once, however many PWs inherit it.
std::vector<Error> in_order(std::vector<Error> errors) {
    const auto fault = [](const Error& error) {
        return std::tie(error.line, error.key, error.cause, error.from_template);
    };
    std::ranges::sort(errors, [&](const Error& left, const Error& right) {
        return std::pair(fault(left), left.heir_line) < std::pair(fault(right), right.heir_line);
    });
    std::vector<Error> merged;
    for (auto first = errors.begin(); first != errors.end();) {
        const bool is_inherited = !first->from_template.empty();
        const auto end = std::find_if(first + 1, errors.end(), [&](const Error& error) {
            return !is_inherited || fault(error) != fault(*first);
        });
        if (const auto others = end - first - 1; is_inherited) {
            first->cause += fmt::format(R"( (from template "{}", for the pw on line {}{}))",
                                        first->from_template, first->heir_line,
                                        others == 0 ? "" : fmt::format(" and {} more", others));
        }
        merged.push_back(std::move(*first));
        first = end;
    }
    return merged;
}

Loaded load(std::string_view text, const std::string& file_name) {
    const auto utf8 = to_utf8(text);
    if (!utf8) {
        return refuse_file(file_name, utf8.error());
    }
    Draft draft{.file_name = file_name};
    std::vector<Error> errors = Table::parse(*utf8, [&](Table& top) { read_sections(top, draft); });
    if (auto error = errors.empty() ? check_label_range(draft) : std::nullopt) {
        errors.push_back(std::move(*error));
    }
    if (errors.empty()) {
        return std::move(draft.config);
    }
    for (Error& error : errors) {
        error.file = file_name;
    }
    return tl::unexpected(in_order(std::move(errors)));
}

}  // namespace

std::string to_string(const Error& error) {
    std::string text = error.file;
    if (error.line != 0) {
        text += ':' + std::to_string(error.line);
    }
    if (!error.key.empty()) {
        text += ": " + error.key;
    }
    return printable(text + ": " + error.cause);
}

Loaded load_file(const std::string& path) {
    const auto bytes = read_file(path);
    return bytes ? load_text(*bytes, path) : refuse_file(path, bytes.error());
}

Loaded load_text(std::string_view text, const std::string& file_name) {
    try {
        return load(text, file_name);
    } catch (const std::bad_alloc&) {
        return refuse_file(file_name, "there is not enough memory to read the file");
    }
}

}  // namespace pwoam::config
