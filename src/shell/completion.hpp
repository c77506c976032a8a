// SPDX-License-Identifier: BSD-3-Clause
// What the word at the end of a line could become.
#pragma once

#include <string>
#include <vector>

#include "shell/grammar.hpp"

namespace pwoam::shell {

struct Completions {
    std::vector<std::string> words;  // sorted; a directory ends with a slash, a table with a dot
    bool more = false;               // the daemon knows others too

    // What all of them start with; nothing if there are more.
    std::string common_start() const;
};

// Keywords, files and the daemon's names. A daemon that does not answer in a second has no names.
Completions complete(const Line& line, const std::string& socket_path);

Completions complete_file(const std::string& start);

// What `?` prints at the end of `line`.
Outcome<std::string> explain(const Line& line, const std::string& socket_path);

// With backslashes, so that both this shell and bash read one word.
std::string escape(std::string_view word);

// Side by side, in 80 columns.
std::string listing(const Completions& completions);

}  // namespace pwoam::shell
