// SPDX-License-Identifier: BSD-3-Clause
#include "config/document_syntax.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "config/keys.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config::syntax {
namespace {

bool is_string(std::string_view value) {
    return value.starts_with('"') || value.starts_with('\'');
}

void append_utf8(std::string& text, uint32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const unsigned more = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
    text += static_cast<char>(0xff80U >> more | code >> (6 * more));
    for (unsigned left = more; left-- > 0;) {
        text += static_cast<char>(0x80 | (code >> (6 * left) & 0x3f));
    }
}

// Of a line separator or bidirectional override that starts `text`; each has three bytes.
std::optional<unsigned> reordering_code(std::string_view text) {
    const std::string_view letter = text.substr(0, 3);
    if (letter.size() < 3 || letter[0] != '\xe2' || printable(letter) == letter) {
        return std::nullopt;
    }
    const auto byte = [&](size_t at) { return static_cast<uint8_t>(letter[at]); };
    if (byte(1) >> 6 != 2 || byte(2) >> 6 != 2) {
        return std::nullopt;
    }
    return 0x2000U | (byte(1) & 0x3fU) << 6 | (byte(2) & 0x3fU);
}

// `rest` starts after the backslash.
void take_escape(std::string_view& rest, std::string& text) {
    constexpr std::string_view letters = "btnfr\"\\";
    constexpr std::string_view meanings = "\b\t\n\f\r\"\\";
    if (const size_t known = letters.find(rest.front()); known != letters.npos) {
        text += meanings[known];
        rest.remove_prefix(1);
    } else if (rest.front() == 'u' || rest.front() == 'U') {
        const std::string digits(rest.substr(1, rest.front() == 'u' ? 4 : 8));
        uint32_t code = 0;
        std::from_chars(digits.data(), digits.data() + digits.size(), code, 16);
        append_utf8(text, code);
        rest.remove_prefix(1 + digits.size());
    } else {
        rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size()));
    }
}

}  // namespace

bool Scanner::at_one_of(std::string_view letters) const {
    return at_ < text_.size() && letters.find(text_[at_]) != letters.npos;
}

void Scanner::skip(std::string_view letters) {
    at_ = std::min(text_.find_first_not_of(letters, at_), text_.size());
}

void Scanner::skip_line() {
    at_ = std::min(text_.find('\n', at_), text_.size() - 1) + 1;
}

void Scanner::skip_space_and_comments() {
    for (skip(" \t\r\n"); at_one_of("#"); skip(" \t\r\n")) {
        skip_line();
    }
}

void Scanner::skip_string() {
    const char quote = text_[at_];
    const bool is_long = text_.substr(at_).starts_with(std::string(3, quote));
    const std::string_view mark = text_.substr(at_, is_long ? 3 : 1);
    at_ += mark.size();
    while (at_ < text_.size() && (text_[at_] != quote || !text_.substr(at_).starts_with(mark))) {
        at_ += quote == '"' && text_[at_] == '\\' ? 2 : 1;
    }
    at_ = std::min(at_ + mark.size(), text_.size());
    if (is_long) {
        skip(mark);  // the text itself may end in quotes
    }
}

std::string Scanner::take_key() {
    std::string key;
    while (at_ < text_.size() && !at_one_of("=]\n")) {
        const size_t start = at_;
        if (at_one_of("\"'")) {
            skip_string();
            key += unquoted(text_.substr(start, at_ - start));
        } else if (at_one_of(" \t")) {
            ++at_;
        } else {
            key += text_[at_++];
        }
    }
    skip("= \t");
    return key;
}

std::string_view Scanner::take_value() {
    const size_t start = at_;
    size_t depth = 0;
    while (at_ < text_.size() && (depth > 0 || at_ == start || !at_one_of(" \t\r\n,#]}"))) {
        if (at_one_of("\"'")) {
            skip_string();
        } else if (at_one_of("#")) {
            skip_line();
        } else {
            depth += at_one_of("[{") ? 1 : 0;
            depth -= depth > 0 && at_one_of("]}") ? 1 : 0;
            ++at_;
        }
    }
    return text_.substr(start, at_ - start);
}

std::optional<Statement> Scanner::next() {
    skip_space_and_comments();
    if (at_ == text_.size()) {
        return std::nullopt;
    }
    const size_t start = text_.rfind('\n', at_) + 1;
    Statement statement;
    if (at_one_of("[")) {
        statement.kind = text_.substr(at_).starts_with("[[") ? Statement::Kind::table_in_list
                                                             : Statement::Kind::table;
        skip("[");
        statement.key = take_key();
    } else {
        statement.key = take_key();
        statement.value = take_value();
    }
    skip_line();
    statement.lines = text_.substr(start, at_ - start);
    return statement;
}

std::vector<Statement> Scanner::items_of(std::string_view value) {
    std::vector<Statement> items;
    Scanner inside(value.substr(1, value.size() - 2));
    for (inside.skip_space_and_comments(); inside.at_ < inside.text_.size();) {
        Statement& item = items.emplace_back();
        item.key = value.starts_with('{') ? inside.take_key() : "";
        item.value = inside.take_value();
        inside.skip_space_and_comments();
        inside.skip(",");
        inside.skip_space_and_comments();
    }
    return items;
}

std::string unquoted(std::string_view value) {
    if (!is_string(value) || value.size() < 2) {
        return std::string(value);
    }
    const size_t mark = value.size() >= 6 && value.starts_with(std::string(3, value[0])) ? 3 : 1;
    std::string_view rest = value.substr(mark, value.size() - 2 * mark);
    if (rest.starts_with('\n') || rest.starts_with("\r\n")) {
        rest.remove_prefix(rest.find('\n') + 1);
    }
    std::string text;
    while (!rest.empty()) {
        const char letter = rest.front();
        rest.remove_prefix(1);
        if (letter == '\\' && value[0] == '"' && !rest.empty()) {
            take_escape(rest, text);
        } else if (letter != '\r') {
            text += letter;
        }
    }
    return text;
}

std::string in_quotes(std::string_view text) {
    std::string result = "\"";
    for (size_t at = 0; at < text.size(); ++at) {
        const auto byte = static_cast<uint8_t>(text[at]);
        if (byte == 0xc2 && at + 1 < text.size() && static_cast<uint8_t>(text[at + 1]) < 0xa0) {
            result += fmt::format("\\u{:04x}", static_cast<uint8_t>(text[++at]));  // a C1 control
        } else if (const auto code = reordering_code(text.substr(at))) {
            result += fmt::format("\\u{:04x}", *code);
            at += 2;
        } else if (byte < 0x20 || byte == 0x7f) {
            result += fmt::format("\\u{:04x}", byte);
        } else {
            result += byte == '"' || byte == '\\' ? "\\" : "";
            result += text[at];
        }
    }
    return result + '"';
}

std::optional<int64_t> integer(std::string_view value) {
    std::string digits(value.substr(value.starts_with('+') ? 1 : 0));
    std::erase(digits, '_');
    int base = 10;
    for (const auto& [prefix, its_base] : {std::pair{"0x", 16}, {"0o", 8}, {"0b", 2}}) {
        if (base == 10 && digits.starts_with(prefix)) {
            base = its_base;
            digits.erase(0, 2);
        }
    }
    int64_t number = 0;
    const char* const end = digits.data() + digits.size();
    const auto read = std::from_chars(digits.data(), end, number, base);
    return read.ec == std::errc() && read.ptr == end ? std::optional(number) : std::nullopt;
}

std::string shown_value(const std::string& path, std::string_view value) {
    if (is_secret(path)) {
        return in_quotes(concealed_secret);
    }
    if (is_string(value)) {
        return in_quotes(unquoted(value));
    }
    const bool is_table = value.starts_with('{');
    if (!is_table && !value.starts_with('[')) {
        return std::string(value);
    }
    std::string items;
    for (const Statement& item : Scanner::items_of(value)) {
        items += items.empty() ? "" : ", ";
        items += is_table ? item.key + " = " + shown_value(path + '.' + item.key, item.value)
                          : shown_value(path, item.value);
    }
    if (!is_table) {
        return '[' + items + ']';
    }
    return items.empty() ? "{}" : "{ " + items + " }";
}

const std::string& ShownFile::up_to(size_t size) {
    while (shown_.size() < size) {
        const auto statement = scanner_.next();
        if (!statement) {
            break;
        }
        const std::string& key = statement->key;
        if (statement->kind == Statement::Kind::pair) {
            shown_ += key + " = " + shown_value(table_ + key, statement->value) + '\n';
            continue;
        }
        table_ = key + '.';
        shown_ += shown_.empty() || key.find('.') != key.npos ? "" : "\n";
        shown_ +=
            statement->kind == Statement::Kind::table ? '[' + key + "]\n" : "[[" + key + "]]\n";
    }
    return shown_;
}

std::string shown_file(std::string_view text) {
    return ShownFile(text).up_to(SIZE_MAX);
}

bool holds_secret(std::string_view text) {
    return shown_file(text).find(concealed_secret) != std::string::npos;
}

}  // namespace pwoam::config::syntax
