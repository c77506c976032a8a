// SPDX-License-Identifier: BSD-3-Clause
// From a typed line to a row of the command table and its arguments.
#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "shell/failure.hpp"

namespace pwoam::shell {

using Arguments = std::map<std::string_view, std::string>;

struct Context;

// What completion offers for a value.
enum class Offer { nothing, pw, peer, port, pw_template, file };

// One of some keywords ("drop-tx|drop-rx"), a value ("NAME"), or one and then the other
// ("count N"). A keyword may take several values ("flow SRC DST"), which Arguments joins with
// spaces; in brackets ("sweep [MIN MAX]") they are given all or none.
struct Term {
    std::vector<std::string_view> keywords;
    std::string_view value;  // its name in the help
    std::string_view key;    // in Arguments: of the value, or else of the keyword in full
    Offer offer = Offer::nothing;
    std::string_view help;  // for `?`
    // The value is all the words that are left, at least one. They are in Arguments as one string,
    // with a zero byte between them.
    bool takes_rest = false;
    // Offers the next word of such a value, given the arguments and its words so far.
    std::vector<std::string> (*offer_rest)(Context&, const Arguments&,
                                           std::span<const std::string> words) = nullptr;
};

struct Command {
    std::vector<Term> terms;
    // After the terms, in any order, each at most once. One with no keyword excludes the others.
    std::vector<Term> options;
    std::string_view help;
    Outcome<> (*run)(Context&, const Arguments&) = nullptr;
    // It prints as time passes, or draws the screen: it is never paged.
    bool live = false;
    // Its keywords win a prefix that they share with those of other commands, so that a new command
    // breaks no script.
    bool wins_ties = false;
};

struct Invocation {
    const Command* command = nullptr;
    Arguments arguments;
};

struct Word {
    std::string text;
    bool quoted = false;  // it is a value wherever a value may stand
    size_t start = 0;     // in the line
};

// A line, which may still be being typed.
struct Line {
    std::vector<Word> words;
    char open_quote = 0;
    bool in_word = false;  // its last word has not ended
    bool in_comment = false;
};

// Splits at white space. Quotes of either kind group, a backslash escapes except in single quotes,
// and a word that starts with # starts a comment.
Line scan(std::string_view text);
// The same, for a whole line.
Outcome<std::vector<std::string>> split_words(std::string_view text);

// A keyword may be in any case, and cut to any prefix that is unique in its place. A duration's
// unit may be a word of its own, in a value named T or DURATION or one that takes the rest.
Outcome<Invocation> parse(std::span<const Command> commands, std::span<const Word> words);
Outcome<Invocation> parse(std::span<const Command> commands, std::span<const std::string> words);

// A keyword or a value that may come next, in one command.
struct Next {
    std::string_view word;  // the keyword, or the name of the value
    bool is_value = false;
    const Term* term = nullptr;
    Invocation so_far;
};

struct Prospect {
    std::vector<Next> next;
    std::vector<const Command*> fitting;  // all that start with these words
    const Command* complete = nullptr;    // the one that Enter would run
};

Outcome<Prospect> look_ahead(std::span<const Command> commands, std::span<const Word> words);

// "show pw [NAME]"; without its options, if `brief`.
std::string usage(const Command& command, bool brief = false);
// "count N".
std::string usage(const Term& term);

}  // namespace pwoam::shell
