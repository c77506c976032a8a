// SPDX-License-Identifier: BSD-3-Clause
#include "config/load.hpp"

#include <algorithm>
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
    for (const std::string_view section : {"node", "port", "link", "keychain", "peer", "pw"}) {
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
    top.tables("pw", limits::pws, [&](Table& table) { read_pw(table, draft); });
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
    std::ranges::sort(errors, {}, [](const Error& error) {
        return std::tie(error.line, error.key, error.cause);
    });
    return tl::unexpected(std::move(errors));
}

}  // namespace pwoam::config
