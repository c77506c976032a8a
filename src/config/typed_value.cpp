// SPDX-License-Identifier: BSD-3-Clause
#include "config/typed_value.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/document_syntax.hpp"
#include "config/sections.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

std::string_view trimmed(std::string_view text, std::string_view letters) {
    text.remove_prefix(std::min(text.find_first_not_of(letters), text.size()));
    return text.substr(0, text.find_last_not_of(letters) + 1);
}

// What does not fit the key's type becomes a string, which the loader then refuses by name.
std::string single_value(const Key& key, std::string_view typed) {
    using enum KeyType;
    const std::string word = lower_case(typed);
    const bool is_on = word == "true" || word == "on" || word == "yes";
    const bool is_off = word == "false" || word == "off" || word == "no";
    if ((key.type == table && is_on) ||
        ((key.type == table || key.type == boolean_or_table) && word == "{}")) {
        return "{}";
    }
    if ((key.type == boolean || key.type == boolean_or_table) && (is_on || is_off)) {
        return is_on ? "true" : "false";
    }
    const auto number = syntax::integer(word);
    if (number &&
        (key.type == integer || key.type == integer_list || key.type == text_or_integer)) {
        return std::to_string(*number);
    }
    return syntax::in_quotes(std::ranges::count(key.choices, word) != 0 ? word : typed);
}

std::string list_value(const Key& key, std::string_view typed) {
    std::vector<std::string> items;
    std::string_view rest = trimmed(typed, " []");
    while (!rest.empty() && lower_case(rest) != "none") {
        const std::string_view item = rest.substr(0, rest.find(','));
        items.push_back(single_value(key, trimmed(item, " \"'")));
        rest.remove_prefix(std::min(item.size() + 1, rest.size()));
    }
    return fmt::format("[{}]", fmt::join(items, ", "));
}

std::optional<std::string> fault_in(std::string_view kind, const Setting& setting,
                                    const std::string& file_name) {
    if (setting.key == "template") {
        return fault_in(kind, {"name", setting.value}, file_name);
    }
    Draft draft{.file_name = file_name};
    const auto errors = Table::parse(setting.key + " = " + setting.value, [&](Table& table) {
        table.take_as_fragment();
        (kind == "peer" ? read_peer : read_template)(table, draft);
    });
    for (const Error& error : errors) {
        if (error.key == setting.key) {
            return error.cause;
        }
        if (error.key.empty()) {
            return "is not plain text";  // the parser's own message would quote it
        }
    }
    return std::nullopt;
}

}  // namespace

Parsed<const Key*> typed_key(std::string_view kind, std::string_view path) {
    const std::string lower = lower_case(path);
    if (const Key* key = find_key(kind, lower)) {
        return key;
    }
    std::vector<std::string_view> paths;
    for (const Key& key : keys_of(kind)) {
        paths.push_back(key.path);
    }
    // As in "ldp.password=x".
    const std::string word = lower.substr(0, lower.find_first_of("= "));
    const auto meant = nearest_word(word, paths);
    if (word != lower) {
        return tl::unexpected(printable(word) + ": write a space between a key and its value");
    }
    return tl::unexpected(fmt::format("{}: unknown key of a {}{}", printable(word), kind,
                                      meant ? fmt::format("; did you mean \"{}\"?", *meant) : ""));
}

Parsed<Setting> typed_setting(std::string_view kind, std::string_view path, std::string_view typed,
                              const std::string& file_name) {
    return typed_key(kind, path).and_then([&](const Key* key) -> Parsed<Setting> {
        const bool is_list = key->type == KeyType::text_list || key->type == KeyType::integer_list;
        Setting setting{std::string(key->path),
                        is_list ? list_value(*key, typed) : single_value(*key, typed)};
        if (key->type == KeyType::table && setting.value != "{}") {
            return tl::unexpected(
                fmt::format("{0}: is a table; set its keys as {0}.KEY, give `on` for its defaults, "
                            "or delete it",
                            key->path));
        }
        if (const auto fault = fault_in(kind, setting, file_name)) {
            return tl::unexpected(printable(setting.key + ": " + *fault));
        }
        return setting;
    });
}

}  // namespace pwoam::config
