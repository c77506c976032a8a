// SPDX-License-Identifier: BSD-3-Clause
#include "shell/grammar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <utility>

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
    bool in_rest = false;     // every further word belongs to the last term
    bool has_option = false;

    bool needs_value() const { return !in_rest && !values.empty() && !values.starts_with('['); }
    bool complete() const { return terms.empty() && !needs_value(); }
    std::string_view next_value() const {
        if (last_term->takes_rest) {
            return values;
        }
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
        if (reading.needs_value() || reading.in_rest) {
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

void enter(Reading& reading, const Term& term) {
    if (reading.terms.empty()) {
        reading.has_option = true;
        std::erase_if(reading.options, [&](const Term* option) {
            return option == &term || option->keywords.empty() || term.keywords.empty();
        });
    } else {
        reading.terms = reading.terms.subspan(1);
    }
    reading.last_term = &term;
    reading.values = term.value;
}

Reading take(const Move& move, const std::string& word) {
    Reading reading = *move.from;
    const Term& term = *move.term;
    if (&term != reading.last_term) {
        enter(reading, term);
    }
    std::string argument(term.value.empty() ? move.word : "");
    if (move.is_value && term.takes_rest) {
        argument = std::exchange(reading.in_rest, true) ? '\0' + word : word;
    } else if (move.is_value) {
        argument = reading.values == term.value ? word : ' ' + word;
        const size_t space = reading.values.find(' ');
        reading.values = space == std::string_view::npos ? "" : reading.values.substr(space + 1);
    }
    if (!term.key.empty()) {
        reading.invocation.arguments[term.key] += argument;
    }
    return reading;
}

// Whether `word` is the unit of a number that the reading has just taken as a duration.
bool is_unit(const Reading& reading, const Word& number, const Word& word) {
    const Term* term = reading.last_term;
    return term != nullptr && !word.quoted &&
           (reading.in_rest || term->value == "T" || term->value == "DURATION") &&
           !number.text.empty() &&
           number.text.find_first_not_of("0123456789.") == std::string::npos &&
           parse_duration(number.text + ' ' + word.text).has_value();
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

void settle_tie(std::vector<Move>& moves) {
    std::vector<Move> senior = moves;
    std::erase_if(senior,
                  [](const Move& move) { return !move.from->invocation.command->wins_ties; });
    if (const Words winners = distinct_words(senior); winners.size() == 1) {
        std::erase_if(moves, [&](const Move& move) { return move.word != winners.front(); });
    }
}

// A whole keyword wins over a prefix, and a prefix over a value. But a last word that stands alone
// where a name may ("show pw s") is that name, unless it is a whole option.
std::vector<Move> matching(const std::vector<Move>& moves, const Word& typed, bool is_last) {
    const std::string word = lower_case(typed.text);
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
    const auto is_lone_name = [](const Move& move) {
        return move.from->terms.empty() && !move.from->has_option && move.term->keywords.empty();
    };
    const auto ends_command = [&](const Move& move) { return take(move, word).complete(); };
    const bool is_name = is_last && std::ranges::any_of(values, is_lone_name) &&
                         std::ranges::none_of(whole, ends_command);
    if (is_name || (typed.quoted && !values.empty())) {
        return values;
    }
    settle_tie(prefixed);
    return !whole.empty() ? whole : !prefixed.empty() ? prefixed : values;
}

// "a, b or c".
std::string alternatives(const Words& words) {
    if (words.size() < 2) {
        return std::string(words.empty() ? "nothing more" : words.front());
    }
    return fmt::format("{} or {}", fmt::join(words.begin(), words.end() - 1, ", "), words.back());
}

std::string advice(std::string_view word, Words expected) {
    constexpr size_t easily_read = 6;
    std::erase(expected, "?");
    const auto nearest = nearest_word(lower_case(word), expected);
    return nearest && expected.size() > easily_read ? fmt::format("did you mean '{}'?", *nearest)
                                                    : "expected " + alternatives(expected);
}

std::string after(std::span<const Word> words) {
    std::string text;
    for (const Word& word : words) {
        text += (text.empty() ? "" : " ") + word.text;
    }
    return words.empty() ? "" : printable(fmt::format(" after '{}'", text));
}

tl::unexpected<Failure> wrong_word(size_t index, std::string message) {
    return tl::unexpected(
        Failure{.code = ExitCode::usage, .message = std::move(message), .word = index});
}

// Every reading that fits the words: at least one.
Outcome<std::vector<Reading>> read(std::span<const Command> commands, std::span<const Word> words,
                                   bool is_whole) {
    std::vector<Reading> readings;
    for (const Command& command : commands) {
        readings.push_back(start(command));
    }
    for (size_t i = 0; i < words.size(); ++i) {
        const std::string& word = words[i].text;
        if (Reading& only = readings.front(); i > 0 && is_unit(only, words[i - 1], words[i])) {
            only.invocation.arguments[only.last_term->key] += ' ' + word;
            readings.resize(1);
            continue;
        }
        const std::vector<Move> moves = moves_from(readings);
        const std::vector<Move> matches =
            matching(moves, words[i], is_whole && i + 1 == words.size());
        if (matches.empty()) {
            return wrong_word(i, fmt::format("unknown {} '{}'{}; {}", i == 0 ? "command" : "word",
                                             printable(word), after(words.first(i)),
                                             advice(word, distinct_words(moves))));
        }
        if (const Words meanings = distinct_words(matches);
            meanings.size() > 1 && !matches.front().is_value) {
            return wrong_word(i,
                              fmt::format("ambiguous word '{}'{}; it could be {}", printable(word),
                                          after(words.first(i)), alternatives(meanings)));
        }
        std::vector<Reading> next;
        next.reserve(matches.size());
        for (const Move& move : matches) {
            next.push_back(take(move, word));
        }
        readings = std::move(next);
    }
    return readings;
}

}  // namespace

Line scan(std::string_view text) {
    Line line;
    for (size_t i = 0; i < text.size(); ++i) {
        const char letter = text[i];
        if (line.open_quote == 0 && std::isspace(static_cast<unsigned char>(letter)) != 0) {
            line.in_word = false;
            continue;
        }
        if (!line.in_word && letter == '#') {
            line.in_comment = true;
            break;
        }
        if (!std::exchange(line.in_word, true)) {
            line.words.push_back({.start = i});
        }
        Word& word = line.words.back();
        if (line.open_quote == 0 && (letter == '"' || letter == '\'')) {
            line.open_quote = letter;
            word.quoted = true;
        } else if (line.open_quote != 0 && letter == line.open_quote) {
            line.open_quote = 0;
        } else if (letter == '\\' && line.open_quote != '\'' && i + 1 < text.size()) {
            word.text += text[++i];
            word.quoted = true;
        } else {
            word.text += letter;
        }
    }
    return line;
}

Outcome<std::vector<std::string>> split_words(std::string_view text) {
    Line line = scan(text);
    if (line.open_quote != 0) {
        return wrong_word(line.words.size() - 1,
                          fmt::format("the closing {} is missing", line.open_quote));
    }
    std::vector<std::string> words;
    words.reserve(line.words.size());
    for (Word& word : line.words) {
        words.push_back(std::move(word.text));
    }
    return words;
}

Outcome<Invocation> parse(std::span<const Command> commands, std::span<const Word> words) {
    const auto readings = read(commands, words, true);
    if (!readings) {
        return tl::unexpected(readings.error());
    }
    const auto complete = std::ranges::find_if(*readings, &Reading::complete);
    if (complete == readings->end()) {
        return wrong_word(
            words.size(),
            fmt::format("incomplete command; expected {}{}",
                        alternatives(distinct_words(moves_from(*readings))), after(words)));
    }
    return complete->invocation;
}

Outcome<Invocation> parse(std::span<const Command> commands, std::span<const std::string> words) {
    std::vector<Word> plain;
    for (const std::string& word : words) {
        plain.push_back({.text = word});
    }
    return parse(commands, plain);
}

Outcome<Prospect> look_ahead(std::span<const Command> commands, std::span<const Word> words) {
    auto readings = read(commands, words, false);
    if (!readings) {
        readings = read(commands, words, true);
    }
    if (!readings) {
        return tl::unexpected(readings.error());
    }
    Prospect prospect;
    for (const Move& move : moves_from(*readings)) {
        prospect.next.push_back({move.word, move.is_value, move.term, move.from->invocation});
    }
    for (const Reading& reading : *readings) {
        prospect.fitting.push_back(reading.invocation.command);
        if (reading.complete() && prospect.complete == nullptr) {
            prospect.complete = reading.invocation.command;
        }
    }
    return prospect;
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
