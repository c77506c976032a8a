// SPDX-License-Identifier: BSD-3-Clause
#include "shell/terminal.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <iostream>

#include "pwoam/text.hpp"
#include "shell/grammar.hpp"
#include "shell/interrupt.hpp"
#include "shell/table.hpp"

namespace pwoam::shell {
namespace {

enum class Colour { red = 31, green = 32, yellow = 33 };

constexpr auto state_colours = std::to_array<std::pair<std::string_view, Colour>>({
    {"up", Colour::green},
    {"operational", Colour::green},
    {"established", Colour::green},
    {"down", Colour::red},
    {"silent", Colour::red},
    {"init", Colour::yellow},
    {"admin-down", Colour::yellow},
    {"shutdown", Colour::yellow},
});

// A whole cell, or the end of a heading, but no word within a sentence.
bool stands_alone(std::string_view before, std::string_view after) {
    return (before.ends_with("  ") || before.ends_with(" is ")) &&
           (after.empty() || after.starts_with("  "));
}

// Short waits also notice a Ctrl-C that came just before poll().
bool read_byte(char& byte) {
    pollfd readable{.fd = STDIN_FILENO, .events = POLLIN};
    while (interrupted == 0 && poll(&readable, 1, 200) <= 0) {
    }
    return interrupted == 0 && read(STDIN_FILENO, &byte, 1) == 1;
}

std::string_view environment(const char* name) {
    const char* value = std::getenv(name);
    return value == nullptr ? "" : value;
}

}  // namespace

ScreenSize screen_size() {
    winsize size{};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row < 2 || size.ws_col == 0) {
        return {};
    }
    return {size.ws_row, size.ws_col};
}

bool wants_colour() {
    return isatty(STDOUT_FILENO) != 0 && environment("NO_COLOR").empty() &&
           !environment("TERM").empty() && environment("TERM") != "dumb";
}

std::string paint_states(std::string_view line) {
    std::string painted;
    for (size_t start = 0; start < line.size();) {
        const size_t end = std::min(line.find(' ', start + 1), line.size());
        if (line[start] == ' ') {
            painted += line[start++];
            continue;
        }
        const std::string_view word = line.substr(start, end - start);
        const auto* state = std::ranges::find_if(
            state_colours, [&](const auto& each) { return each.first == word; });
        if (state != state_colours.end() && stands_alone(line.substr(0, start), line.substr(end))) {
            painted += fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(state->second), word);
        } else {
            painted += word;
        }
        start = end;
    }
    return painted;
}

bool ask_yes_or_no(std::string_view question) {
    std::cerr << wrap(printable(question) + " [y/N]", 0) << ' ' << std::flush;
    std::string answer;
    // Not through a buffer, which would swallow the commands that follow.
    for (char letter = 0; letter != '\n'; answer += letter) {
        if (!read_byte(letter)) {
            std::cerr << '\n';
            return false;
        }
    }
    const Line line = scan(lower_case(answer));
    return line.words.size() == 1 && (line.words[0].text == "y" || line.words[0].text == "yes");
}

char read_key() {
    termios before{};
    if (tcgetattr(STDIN_FILENO, &before) != 0) {
        return 0;
    }
    termios raw = before;
    raw.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &raw);
    char key = 0;
    const bool pressed = read_byte(key);
    tcsetattr(STDIN_FILENO, TCSANOW, &before);
    return pressed ? key : '\0';
}

}  // namespace pwoam::shell
