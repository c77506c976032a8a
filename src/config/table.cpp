// SPDX-License-Identifier: BSD-3-Clause
// The only file that sees toml++.
#include "config/table.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>

#include "config/outline.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {

struct Table::Source {
    const toml::table& table;
    unsigned line = 0;
};

namespace {

constexpr size_t most_errors = 10'000;

// Ends the reading of a file that has `most_errors`.
struct TooManyErrors : std::exception {};

void append(std::vector<Error>& errors, Error error) {
    if (errors.size() == most_errors) {
        throw TooManyErrors();
    }
    errors.push_back(std::move(error));
}

// toml++ counts the lines of each piece from 1. Its "path" holds how many came before.
unsigned first_line(const toml::source_region& region) {
    unsigned before = 0;
    if (region.path) {
        std::from_chars(region.path->data(), region.path->data() + region.path->size(), before);
    }
    return before + region.begin.line;
}

Value plain_value_of(const toml::node& node) {
    using enum Value::Kind;
    const unsigned line = first_line(node.source());
    switch (node.type()) {
        case toml::node_type::string:
            return {.kind = text, .line = line, .text = node.as_string()->get()};
        case toml::node_type::integer:
            return {.kind = integer, .line = line, .integer = node.as_integer()->get()};
        case toml::node_type::boolean:
            return {.kind = boolean, .line = line, .integer = node.as_boolean()->get() ? 1 : 0};
        case toml::node_type::floating_point:
            return {.kind = fraction, .line = line};
        case toml::node_type::array:
            return {.kind = list, .line = line};
        case toml::node_type::table:
            return {.kind = table, .line = line};
        default:
            return {.kind = date, .line = line};
    }
}

Value value_of(const toml::node& node, bool concealed) {
    Value value = plain_value_of(node);
    value.concealed = concealed;
    return value;
}

std::string describe(const Value& value) {
    switch (value.kind) {
        case Value::Kind::text:
            return value.concealed ? "a string" : fmt::format("the string \"{}\"", value.text);
        case Value::Kind::integer:
            return value.concealed ? "a number" : fmt::format("the number {}", value.integer);
        case Value::Kind::boolean:
            return value.integer != 0 ? "true" : "false";
        case Value::Kind::fraction:
            return "a decimal number";
        case Value::Kind::list:
            return "a list";
        case Value::Kind::table:
            return "a table";
        case Value::Kind::date:
            break;
    }
    return "a date or time";
}

std::vector<const toml::node*> items_of(const toml::node& node) {
    if (!node.is_array()) {
        return {&node};
    }
    std::vector<const toml::node*> items;
    for (const toml::node& item : *node.as_array()) {
        items.push_back(&item);
    }
    return items;
}

bool contains(const std::vector<std::string_view>& keys, std::string_view key) {
    return std::ranges::find(keys, key) != keys.end();
}

std::string_view line_of(std::string_view text, unsigned number) {
    for (; number > 1 && text.find('\n') != std::string_view::npos; --number) {
        text.remove_prefix(text.find('\n') + 1);
    }
    return text.substr(0, text.find_first_of("\r\n"));
}

bool ends_in_long_string(std::string_view text) {
    return std::ranges::any_of(std::array{R"(""")", "'''"}, [&](const char* mark) {
        bool is_open = false;
        for (size_t at = text.find(mark); at != text.npos; at = text.find(mark, at + 3)) {
            is_open = !is_open;
        }
        return is_open;
    });
}

// `line` is a part of `text`. A secret can span lines, so all of its table so far counts.
bool may_hold_secret(std::string_view text, std::string_view line) {
    const std::string_view so_far(text.begin(), line.end());
    const size_t header = so_far.rfind("\n[");
    if (header != so_far.npos && ends_in_long_string(so_far.substr(0, header))) {
        return true;  // that is no header, so the table is unknown
    }
    std::string table = lower_case(so_far.substr(header == so_far.npos ? 0 : header));
    std::erase_if(table, [](char letter) { return std::strchr(" \t\"'", letter) != nullptr; });
    constexpr std::array signs{"secret", "password", "passwd", "[keychain", "keys=", ".ldp",
                               ".l2tp",  "\nldp",    "\nl2tp", "ldp=",      "l2tp="};
    return std::ranges::any_of(signs,
                               [&](const char* sign) { return table.find(sign) != table.npos; });
}

// The parser names no key, so the line itself is shown.
Error syntax_error(std::string_view text, const toml::parse_error& error) {
    constexpr size_t longest_quote = 100;
    const unsigned line = first_line(error.source());
    const std::string_view description = error.description();
    const std::string_view quote = line_of(text, line);
    if (may_hold_secret(text, quote)) {
        // What follows the colon quotes the input.
        return {.line = line,
                .cause = fmt::format("{} at column {} (the line may hold a secret, which goes in "
                                     "quotes, and is not shown)",
                                     description.substr(0, description.find_first_of(":'")),
                                     error.source().begin.column)};
    }
    std::string cause(description);
    if (!quote.empty() && quote.size() <= longest_quote) {
        cause += fmt::format(", in `{}`", quote);
    }
    const size_t equals = quote.find('=');
    const std::string after = lower_case(quote.substr(equals + 1));
    const auto holds = [&](std::string_view word) { return after.find(word) != after.npos; };
    if (description.find("boolean") != std::string_view::npos &&
        (holds("true") || holds("false"))) {
        cause += " (true and false are written in lower case)";
    } else if (holds("\u201c") || holds("\u201d")) {
        cause += R"( (curly quotes are not quotes in TOML; use "))";
    } else if (equals != std::string_view::npos &&
               quote.find_first_of("\"'", equals) == quote.npos &&
               description.find("redefine") == std::string_view::npos) {
        cause += " (names, addresses and durations go in double quotes)";
    }
    return {.line = line, .cause = std::move(cause)};
}

// False if the piece continues or repeats a table of an earlier one, which only toml++ can judge.
bool merge(toml::table& document, toml::table piece) {
    for (auto&& [key, node] : piece) {
        toml::node* earlier = document.get(key);
        if (earlier == nullptr) {
            document.insert(key, std::move(node));
            continue;
        }
        toml::array* list = earlier->as_array();
        const toml::table* last =
            list != nullptr && !list->empty() ? list->back().as_table() : nullptr;
        if (last == nullptr || last->is_inline() || !node.is_array()) {
            return false;
        }
        for (toml::node& item : *node.as_array()) {
            list->push_back(std::move(*item.as_table()));
        }
    }
    return true;
}

// Throws toml::parse_error.
toml::table parse_pieces(std::string_view text, const std::vector<Piece>& pieces) {
    toml::table document = toml::parse(pieces.front().text);
    for (size_t index = 1; index < pieces.size(); ++index) {
        const Piece& piece = pieces[index];
        bool stands_alone = false;
        try {
            stands_alone =
                merge(document, toml::parse(piece.text, std::to_string(piece.lines_before)));
        } catch (const toml::parse_error& error) {
            // [peer.ldp] before [[peer]] is wrong in a piece, but may be right in the file.
            if (error.description().find("as array-of-tables") == std::string_view::npos) {
                throw;
            }
        }
        if (!stands_alone) {
            document.clear();
            return toml::parse(text);
        }
    }
    return document;
}

}  // namespace

tl::unexpected<std::string> wrong_type(const Value& value, std::string_view wanted) {
    return tl::unexpected(fmt::format("expected {}, found {}", wanted, describe(value)));
}

std::vector<Error> Table::parse(std::string_view text, const Reader& read) {
    const auto pieces = outline(text);
    if (!pieces) {
        return {pieces.error()};
    }
    std::vector<Error> errors;
    try {
        const toml::table document = parse_pieces(text, *pieces);
        const Source source{document};
        Table top(source, "", errors);
        read(top);
    } catch (const toml::parse_error& error) {
        return {syntax_error(text, error)};
    } catch (const TooManyErrors&) {
        errors.push_back(
            {.cause = fmt::format("more than {} errors; the rest was not checked", most_errors)});
    }
    return errors;
}

void Table::table(std::string_view key, const Reader& read) {
    const std::optional<Value> value = find(key);
    if (value && value->kind == Value::Kind::table) {
        const size_t errors_before = errors_.size();
        static const toml::table none;
        const toml::table* own = source_.table.get_as<toml::table>(key);
        const toml::table* shared =
            inherited_ != nullptr ? inherited_->table.get_as<toml::table>(key) : nullptr;
        const Source inherited{shared != nullptr ? *shared : none};
        read_child(key, {own != nullptr ? *own : none, value->line}, &inherited, read);
        if (errors_.size() != errors_before) {
            faulty_.push_back(key);
        }
    } else if (value) {
        error_at(line(key), key, wrong_type(*value, "a table").value());
    }
}

void Table::tables(std::string_view key, size_t most, const Reader& read) {
    if (!find(key)) {
        return;
    }
    size_t count = 0;
    for (const toml::node* item : items_of(*holder_of(key).table.get(key))) {
        const Value value = value_of(*item, concealed_);
        if (!item->is_table()) {
            error_at(value.line, key,
                     wrong_type(value, fmt::format("a [[{}]] table", key)).value());
            continue;
        }
        if (count++ == most) {
            error_at(value.line, key,
                     fmt::format("at most {} [[{}]] tables are allowed", most, key));
        }
        read_child(key, {*item->as_table(), value.line}, nullptr, read);
    }
}

std::shared_ptr<const Table::Source> Table::source() const {
    return std::make_shared<const Source>(source_);
}

void Table::inherit(const Source& from_template) {
    inherited_ = template_ = &from_template;
    heir_line_ = source_.line;
}

bool Table::is_inherited(std::string_view key) const {
    return inherited_ != nullptr && key != "name" && inherited_->table.contains(key) &&
           !source_.table.contains(key);
}

const Table::Source& Table::holder_of(std::string_view key) const {
    return is_inherited(key) ? *inherited_ : source_;
}

void Table::require(std::string_view key) {
    required_.push_back(key);
}

void Table::finish() {
    for (const auto& entry : source_.table) {
        if (!contains(known_, entry.first.str())) {
            report_unknown(entry.first.str());
        }
    }
    for (const std::string_view key : required_) {
        if (!has(key) && sound(key)) {
            error(key, "is required");
        }
    }
}

bool Table::has(std::string_view key) const {
    return holder_of(key).table.contains(key);
}

bool Table::has_table(std::string_view key) const {
    return holder_of(key).table[key].is_table();
}

unsigned Table::line(std::string_view key) const {
    const toml::table& table = holder_of(key).table;
    const auto entry = table.find(key);
    return entry == table.end() ? source_.line : first_line(entry->first.source());
}

void Table::error(std::string_view key, std::string cause) {
    if (is_fragment_) {
        faulty_.push_back(key);
    } else {
        error_at(line(key), key, std::move(cause));
    }
}

std::optional<Value> Table::find(std::string_view key) {
    allow(key);
    const toml::node* node = holder_of(key).table.get(key);
    return node != nullptr ? std::optional(value_of(*node, concealed_)) : std::nullopt;
}

std::vector<Value> Table::find_list(std::string_view key, size_t most) {
    std::vector<Value> values;
    if (find(key)) {
        for (const toml::node* item : items_of(*holder_of(key).table.get(key))) {
            values.push_back(value_of(*item, concealed_));
        }
    }
    if (values.size() > most) {
        error(key, fmt::format("at most {} values are allowed, found {}", most, values.size()));
    }
    return values;
}

void Table::read_child(std::string_view key, const Source& child, const Source* inherited,
                       const Reader& read) {
    Table table(child, prefix_ + std::string(key) + '.', errors_);
    table.inherited_ = inherited;
    table.template_ = template_;
    table.heir_line_ = heir_line_;
    table.concealed_ = concealed_;
    table.is_fragment_ = is_fragment_;
    read(table);
}

void Table::report_unknown(std::string_view key) {
    const std::optional<std::string_view> meant = nearest_word(key, known_);
    append(errors_, {
                        .line = line(key),
                        .key = prefix_ + std::string(key),
                        .cause = meant ? fmt::format("unknown key; did you mean \"{}\"?", *meant)
                                       : fmt::format("unknown key; the keys here are {}",
                                                     fmt::join(known_, ", ")),
                    });
    if (meant && !has(*meant) && sound(*meant)) {
        faulty_.push_back(*meant);
    }
}

bool Table::is_faulty(std::string_view key) const {
    return contains(faulty_, key);
}

void Table::error_at(unsigned line, std::string_view key, std::string cause) {
    append(errors_, {.line = line, .key = prefix_ + std::string(key), .cause = std::move(cause)});
    // A key that is missing from a table which only the template has is the template's fault too.
    if (template_ != nullptr && (is_inherited(key) || source_.table.source().begin.line == 0)) {
        errors_.back().from_template = template_->table["name"].value_or(std::string());
        errors_.back().heir_line = heir_line_;
    }
    if (sound(key)) {
        faulty_.push_back(key);
    }
}

}  // namespace pwoam::config
