// SPDX-License-Identifier: BSD-3-Clause
#include "config/document_entry.hpp"

#include <algorithm>

#include "config/document_syntax.hpp"

namespace pwoam::config {
namespace {

using syntax::Scanner;
using syntax::Statement;

struct Line {
    Statement statement;  // its key starts from the entry
    bool in_sub_table = false;
};

struct Place {
    std::string key;
    std::string_view value;
};

std::vector<Line> lines_of(std::string_view entry) {
    std::vector<Line> lines;
    std::string table;
    Scanner scanner(entry);
    while (auto statement = scanner.next()) {
        std::string& key = statement->key;
        if (statement->kind != Statement::Kind::pair) {
            key.erase(0, std::min(key.find('.'), key.size() - 1) + 1);
            table = key.empty() ? "" : key + '.';
        } else {
            key.insert(0, table);
        }
        lines.push_back({std::move(*statement), !table.empty()});
    }
    return lines;
}

void flatten(const std::string& key, std::string_view value, std::vector<Place>& places) {
    const auto items = value.starts_with('{') ? Scanner::items_of(value) : std::vector<Statement>();
    if (items.empty()) {
        places.push_back({key, value.starts_with('{') ? "{}" : value});
    }
    for (const Statement& item : items) {
        flatten(key + '.' + item.key, item.value, places);
    }
}

bool holds(const Line& table, const Line& line) {
    return &table != &line && is_within(line.statement.key, table.statement.key);
}

std::vector<Place> places_of(std::string_view entry) {
    std::vector<Place> places;
    const std::vector<Line> lines = lines_of(entry);
    for (const Line& line : lines) {
        if (line.statement.kind == Statement::Kind::pair) {
            flatten(line.statement.key, line.statement.value, places);
        } else if (line.in_sub_table && std::ranges::none_of(lines, [&](const Line& other) {
                       return holds(line, other);
                   })) {
            places.push_back({line.statement.key, "{}"});
        }
    }
    return places;
}

// Inline, since toml++ takes quadratic time over dotted keys. Empty if there is no such key.
std::string value_at(const std::vector<Setting>& settings, const std::string& key) {
    std::vector<std::string> children;
    std::string items;
    for (const Setting& setting : settings) {
        if (setting.key == key) {
            return setting.value;
        }
        if (!is_within(setting.key, key)) {
            continue;
        }
        const std::string child = setting.key.substr(0, setting.key.find('.', key.size() + 1));
        if (std::ranges::find(children, child) == children.end()) {
            children.push_back(child);
            items += items.empty() ? "{ " : ", ";
            items += child.substr(key.size() + 1) + " = " + value_at(settings, child);
        }
    }
    return items.empty() ? "" : items + " }";
}

// Writes anew the one key of the entry that `key` is in.
std::string rewrite(std::string_view entry, const std::vector<Setting>& settings,
                    std::string_view key) {
    const std::string top(key.substr(0, key.find('.')));
    const std::string value = value_at(settings, top);
    const std::string_view line_end = entry.ends_with("\r\n") ? "\r\n" : "\n";
    std::string text;
    size_t after_last_key = 0;
    bool is_written = value.empty();
    const char* copied = entry.begin();
    for (const auto& [statement, in_sub_table] : lines_of(entry)) {
        const std::string_view lines = statement.lines;
        text.append(copied, lines.begin());
        copied = lines.end();
        if (!is_within(statement.key, top)) {
            text += lines;
        } else if (!in_sub_table && !is_written) {
            text.append(lines.substr(0, lines.find_first_not_of(" \t"))).append(top);
            text.append(" = ").append(value).append(statement.value.end(), lines.end());
            is_written = true;
        }
        after_last_key = in_sub_table ? after_last_key : text.size();
    }
    text.append(copied, entry.end());
    return is_written ? text
                      : text.insert(after_last_key, top + " = " + value + std::string(line_end));
}

}  // namespace

bool is_within(std::string_view key, std::string_view table) {
    return key.starts_with(table) && (key.size() == table.size() || key[table.size()] == '.');
}

std::vector<Setting> settings_of(std::string_view entry) {
    std::vector<Setting> settings;
    for (Place& place : places_of(entry)) {
        settings.push_back({std::move(place.key), std::string(place.value)});
    }
    return settings;
}

std::optional<std::string> setting_of(std::string_view entry, std::string_view key) {
    const std::vector<Place> places = places_of(entry);
    const auto found = std::ranges::find(places, key, &Place::key);
    return found == places.end() ? std::nullopt : std::optional(std::string(found->value));
}

bool has_key(std::string_view entry, std::string_view key) {
    return std::ranges::any_of(places_of(entry),
                               [&](const Place& place) { return is_within(place.key, key); });
}

std::string with_setting(std::string_view entry, const Setting& setting) {
    for (const Place& place : places_of(entry)) {
        if (place.key == setting.key && place.value != "{}") {
            return std::string(entry).replace(place.value.data() - entry.data(), place.value.size(),
                                              setting.value);
        }
    }
    std::vector<Setting> settings = settings_of(entry);
    std::erase_if(settings, [&](const Setting& old) {
        return is_within(old.key, setting.key) || is_within(setting.key, old.key);
    });
    settings.push_back(setting);
    return rewrite(entry, settings, setting.key);
}

std::string without_key(std::string_view entry, std::string_view key) {
    std::vector<Setting> settings = settings_of(entry);
    if (std::erase_if(settings, [&](const Setting& old) { return is_within(old.key, key); }) == 0) {
        return std::string(entry);
    }
    if (const size_t dot = key.rfind('.'); dot != key.npos) {
        const std::string table(key.substr(0, dot));
        if (value_at(settings, table).empty()) {
            settings.push_back({table, "{}"});
        }
    }
    return rewrite(entry, settings, key);
}

}  // namespace pwoam::config
