// SPDX-License-Identifier: BSD-3-Clause
// The commands of earlier runs, in a file that only its owner can read.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pwoam::shell {

inline constexpr int history_lines = 1000;

// The latest lines, oldest first. The shell works without the file, so its errors are not reported.
std::vector<std::string> load_history();

// Appends at once, so that shells that run side by side lose nothing.
void store_in_history(std::string_view line);

// It names the key of a secret, however misspelt, or it is no command and so may be a pasted one.
bool may_hold_secret(std::string_view line);

}  // namespace pwoam::shell
