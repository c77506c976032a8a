// SPDX-License-Identifier: BSD-3-Clause
// What the terminal can do, and what is done only there.
#pragma once

#include <string>
#include <string_view>

namespace pwoam::shell {

struct ScreenSize {
    size_t rows = 24;
    size_t columns = 80;
};

ScreenSize screen_size();

// Standard output is a terminal, and neither NO_COLOR nor TERM=dumb is set.
bool wants_colour();

// Colours the states in a line that is laid out already, so that no width changes.
std::string paint_states(std::string_view line);

// Anything but a yes is a no, Ctrl-C too.
bool ask_yes_or_no(std::string_view question);

// Waits for one key, without echo. Zero after Ctrl-C or at the end of the input.
char read_key();

}  // namespace pwoam::shell
