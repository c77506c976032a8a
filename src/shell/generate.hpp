// SPDX-License-Identifier: BSD-3-Clause
// The manual page and bash's completion, both from the command table.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace pwoam::shell {

// An option of the program itself.
struct Flag {
    std::string letter;  // "-s", or empty
    std::string name;    // "--socket"
    std::string value;   // "PATH", or empty
    std::string help;
};

std::string manual_page(std::span<const Flag> flags, std::string_view version);

// A script that asks `pwoamctl --complete`, and so is never out of date.
std::string_view bash_script();

// The answer to that, a word a line. `text` is bash's line up to the cursor, and `tail` the part of
// its last word that bash will replace: it also breaks words at colons.
std::string bash_completions(std::span<const Flag> flags, std::string_view text,
                             std::string_view tail, std::string socket_path);

}  // namespace pwoam::shell
