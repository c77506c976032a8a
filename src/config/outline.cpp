// SPDX-License-Identifier: BSD-3-Clause
#include "config/outline.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace pwoam::config {
namespace {

// toml++ recurses for each part of a dotted key and each level of nesting, and these multiply.
constexpr unsigned most_dots = 1000;
constexpr unsigned most_depth = 16;
// Each takes up to 200 bytes, however few it takes in the file. An ordinary [[pw]] has 15.
constexpr size_t most_values = 24'000'000;
constexpr size_t most_entry_keys = 10'000;
constexpr size_t piece_size = size_t{64} << 10;

// The place of the last letter of the string that opens at `at`. A short one ends with its line.
size_t end_of_string(std::string_view text, size_t at) {
    const char quote = text[at];
    const std::string_view long_mark = quote == '"' ? R"(""")" : "'''";
    const bool is_long = text.substr(at).starts_with(long_mark);
    for (at += is_long ? long_mark.size() : 1; at < text.size(); ++at) {
        if (text[at] == '\\' && quote == '"') {
            ++at;
        } else if (!is_long && (text[at] == quote || text[at] == '\n')) {
            return text[at] == quote ? at : at - 1;
        } else if (text[at] == quote && text.substr(at).starts_with(long_mark)) {
            return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
        }
    }
    return text.size() - 1;
}

// [[pw]], but not [[keychain.keys]].
bool opens_entry(std::string_view rest) {
    const size_t end = rest.find_first_of(".]\n");
    return rest.starts_with("[[") && end != std::string_view::npos && rest[end] == ']';
}

struct Tally {
    unsigned depth = 0;
    unsigned dots = 0;  // of the current key
    size_t values = 0;
    size_t entry_keys = 0;

    void add(char sign) {
        values += sign == ']' || sign == '}' || (sign == ',' && in_table()) ? 0 : 1;
        dots = sign == '.' ? dots + 1 : 0;
        entry_keys += depth == 0 && (sign == '=' || sign == '[') ? 1 : 0;
        if (sign == '[' || sign == '{') {
            tables_ = tables_ << 1 | (sign == '{' ? 1U : 0U);
            ++depth;
        } else if ((sign == ']' || sign == '}') && depth > 0) {
            tables_ >>= 1;
            --depth;
        }
    }

    // Empty while all is within its limit.
    std::string excess() const {
        if (dots > most_dots) {
            return fmt::format("more than {} dots in one entry", most_dots);
        }
        if (depth > most_depth) {
            return fmt::format("lists and tables are nested deeper than {}", most_depth);
        }
        if (entry_keys > most_entry_keys) {
            return fmt::format("more than {} keys in one entry", most_entry_keys);
        }
        return values > most_values ? fmt::format("the file has more than {} values", most_values)
                                    : std::string();
    }

private:
    bool in_table() const { return (tables_ & 1) != 0; }

    unsigned tables_ = 0;  // a bit for each open bracket, set for a brace
};

}  // namespace

tl::expected<std::vector<Piece>, Error> outline(std::string_view text) {
    std::vector<Piece> pieces{{text}};
    size_t piece_start = 0;
    unsigned line = 1;
    bool line_is_blank = true;
    Tally tally;
    for (size_t at = 0; at < text.size(); ++at) {
        const char letter = text[at];
        if (letter == '[' && line_is_blank && tally.depth == 0 && opens_entry(text.substr(at))) {
            tally.entry_keys = 0;
            if (const size_t start = text.rfind('\n', at) + 1; start - piece_start >= piece_size) {
                pieces.back().text = text.substr(piece_start, start - piece_start);
                pieces.push_back({text.substr(start), line - 1});
                piece_start = start;
            }
        }
        line_is_blank = letter == '\n' || (line_is_blank && (letter == ' ' || letter == '\t'));
        switch (letter) {
            case '\n':
                ++line;
                tally.dots = 0;
                break;
            case '#':
                at = std::min(text.find('\n', at), text.size()) - 1;
                break;
            case '"':
            case '\'': {
                const std::string_view string = text.substr(at, end_of_string(text, at) - at + 1);
                line += static_cast<unsigned>(std::ranges::count(string, '\n'));
                at += string.size() - 1;
                break;
            }
            case '=':
            case '.':
            case ',':
            case '[':
            case ']':
            case '{':
            case '}':
                tally.add(letter);
                if (std::string cause = tally.excess(); !cause.empty()) {
                    return tl::unexpected(Error{.line = line, .cause = std::move(cause)});
                }
                break;
            default:
                break;
        }
    }
    return pieces;
}

}  // namespace pwoam::config
