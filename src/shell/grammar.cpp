// SPDX-License-Identifier: BSD-3-Clause
#include "shell/grammar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "pwoam/text.hpp"

namespace pwoam::shell {
namespace {

using Words = std::vector<std::string_view>;

// One command that fits the words so far.
struct Reading {
    Invocation invocation;
    std::span<const Term> terms;  // still to come
    std::vector<const Term*> options;
    const Term* last_term = nullptr;
    std::string_view values;  // the names of those that the last term still takes

    bool needs_value() const { return !values.empty() && !values.starts_with('['); }
    bool complete() const { return terms.empty() && !needs_value(); }
    std::string_view next_value() const {
        const std::string_view names = values.substr(values.starts_with('[') ? 1 : 0);
        return names.substr(0, names.find_first_of(" ]"));
    }
};

// A way in which a reading can take one more word.
struct Move {
    std::string_view word;  // a keyword, or the name of a value
    bool is_value = false;
    const Term* term = nullptr;
    const Reading* from = nullptr;
};

Reading start(const Command& command) {
    Reading reading{.invocation = {&command}, .terms = command.terms};
    for (const Term& option : command.options) {
        reading.options.push_back(&option);
    }
    return reading;
}

std::vector<Move> moves_from(const std::vector<Reading>& readings) {
    std::vector<Move> moves;
    for (const Reading& reading : readings) {
        if (!reading.values.empty()) {
            moves.push_back({reading.next_value(), true, reading.last_term, &reading});
        }
        if (reading.needs_value()) {
            continue;
        }
        const std::vector<const Term*> next =
            reading.terms.empty() ? reading.options : std::vector{reading.terms.data()};
        for (const Term* term : next) {
            for (const std::string_view keyword : term->keywords) {
                moves.push_back({keyword, false, term, &reading});
            }
            if (term->keywords.empty()) {
                moves.push_back({term->value, true, term, &reading});
            }
        }
    }
    return moves;
}

Reading take(const Move& move, const std::string& word) {
    Reading reading = *move.from;
    const Term& term = *move.term;
    if (&term != reading.last_term) {
        reading.terms = reading.terms.subspan(reading.terms.empty() ? 0 : 1);
        std::erase(reading.options, &term);
        reading.last_term = &term;
        reading.values = term.value;
    }
    std::string argument(term.value.empty() ? move.word : "");
    if (move.is_value) {
        argument = reading.values == term.value ? word : ' ' + word;
        const size_t space = reading.values.find(' ');
        reading.values = space == std::string_view::npos ? "" : reading.values.substr(space + 1);
    }
    if (!term.key.empty()) {
        reading.invocation.arguments[term.key] += argument;
    }
    return reading;
}

// A whole keyword wins over a prefix, and a prefix over a value.
std::vector<Move> matching(const std::vector<Move>& moves, std::string word) {
    std::ranges::transform(word, word.begin(), [](unsigned char c) { return std::tolower(c); });
    std::vector<Move> whole;
    std::vector<Move> prefixed;
    std::vector<Move> values;
    for (const Move& move : moves) {
        if (move.is_value) {
            values.push_back(move);
        } else if (!word.empty() && move.word.starts_with(word)) {
            (move.word == word ? whole : prefixed).push_back(move);
        }
    }
    return !whole.empty() ? whole : !prefixed.empty() ? prefixed : values;
}

Words distinct_words(const std::vector<Move>& moves) {
    Words words;
    for (const Move& move : moves) {
        if (std::ranges::find(words, move.word) == words.end()) {
            words.push_back(move.word);
        }
    }
    return words;
}

// "a, b or c".
std::string alternatives(const Words& words) {
    if (words.size() < 2) {
        return std::string(words.empty() ? "nothing more" : words.front());
    }
    return fmt::format("{} or {}", fmt::join(words.begin(), words.end() - 1, ", "), words.back());
}

std::string after(std::span<const std::string> words) {
    return words.empty() ? "" : printable(fmt::format(" after '{}'", fmt::join(words, " ")));
}

}  // namespace

Outcome<std::vector<std::string>> split_words(std::string_view line) {
    std::vector<std::string> words;
    bool in_word = false;
    char quote = 0;
    for (size_t i = 0; i < line.size(); ++i) {
        const char letter = line[i];
        if (quote == 0 && std::isspace(static_cast<unsigned char>(letter)) != 0) {
            in_word = false;
            continue;
        }
        if (!in_word && letter == '#') {
            break;
        }
        if (!in_word) {
            words.emplace_back();
            in_word = true;
        }
        if (quote == 0 && (letter == '"' || letter == '\'')) {
            quote = letter;
        } else if (quote != 0 && letter == quote) {
            quote = 0;
        } else {
            const bool escapes = letter == '\\' && quote != '\'' && i + 1 < line.size();
            words.back() += escapes ? line[++i] : letter;
        }
    }
    if (quote != 0) {
        return fail(ExitCode::usage, fmt::format("the closing {} is missing", quote));
    }
    return words;
}

Outcome<Invocation> parse(std::span<const Command> commands, std::span<const std::string> words) {
    std::vector<Reading> readings;
    for (const Command& command : commands) {
        readings.push_back(start(command));
    }
    for (size_t i = 0; i < words.size(); ++i) {
        const std::vector<Move> moves = moves_from(readings);
        const std::vector<Move> matches = matching(moves, words[i]);
        if (matches.empty()) {
            return fail(ExitCode::usage,
                        fmt::format("unknown {} '{}'{}; expected {}", i == 0 ? "command" : "word",
                                    printable(words[i]), after(words.first(i)),
                                    alternatives(distinct_words(moves))));
        }
        if (const Words meanings = distinct_words(matches); meanings.size() > 1) {
            return fail(ExitCode::usage,
                        fmt::format("ambiguous word '{}'{}; it could be {}", printable(words[i]),
                                    after(words.first(i)), alternatives(meanings)));
        }
        std::vector<Reading> next;
        next.reserve(matches.size());
        for (const Move& move : matches) {
            next.push_back(take(move, words[i]));
        }
        readings = std::move(next);
    }
    const auto complete = std::ranges::find_if(readings, &Reading::complete);
    if (complete == readings.end()) {
        return fail(ExitCode::usage,
                    fmt::format("incomplete command; expected {}{}",
                                alternatives(distinct_words(moves_from(readings))), after(words)));
    }
    return complete->invocation;
}

std::string usage(const Term& term) {
    const bool both = !term.keywords.empty() && !term.value.empty();
    return fmt::format("{}{}{}", fmt::join(term.keywords, "|"), both ? " " : "", term.value);
}

std::string usage(const Command& command, bool brief) {
    std::string text;
    for (const Term& term : command.terms) {
        text += (text.empty() ? "" : " ") + usage(term);
    }
    if (brief) {
        return text;
    }
    for (const Term& option : command.options) {
        text += " [" + usage(option) + ']';
    }
    return text;
}

}  // namespace pwoam::shell
