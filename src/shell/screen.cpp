// SPDX-License-Identifier: BSD-3-Clause
#include "shell/screen.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <cwchar>

#define NCURSES_NOMACROS
#include <curses.h>
#include <term.h>

namespace pwoam::shell {
namespace {

constexpr std::array curses_signals{SIGTSTP, SIGTERM, SIGWINCH};

// ncurses can be started only once in a process, and libedit shares its current terminal. So its
// terminal and its signal handlers are put aside while it does not have the screen.
class Curses {
public:
    Curses() {
        if (MB_CUR_MAX == 1 && (std::setlocale(LC_CTYPE, "") == nullptr || MB_CUR_MAX == 1)) {
            std::setlocale(LC_CTYPE, "C.UTF-8");
        }
        terminal_ = cur_term;
        for (size_t i = 0; i < handlers_.size(); ++i) {
            sigaction(curses_signals[i], nullptr, &handlers_[i]);
        }
        if (newterm(nullptr, stdout, stdin) != nullptr) {
            usable_ = cursor_address != nullptr;
            endwin();
        }
        swap();
    }

    bool usable() const { return usable_; }

    void swap() {
        terminal_ = set_curterm(terminal_);
        for (size_t i = 0; i < handlers_.size(); ++i) {
            const struct sigaction next = handlers_[i];
            sigaction(curses_signals[i], &next, &handlers_[i]);
        }
    }

private:
    TERMINAL* terminal_ = nullptr;
    std::array<struct sigaction, curses_signals.size()> handlers_{};
    bool usable_ = false;
};

Curses& curses() {
    static Curses instance;
    return instance;
}

bool follow_size() {
    winsize size{};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0 || size.ws_col == 0 ||
        !is_term_resized(size.ws_row, size.ws_col)) {
        return false;
    }
    resizeterm(size.ws_row, size.ws_col);
    return true;
}

// Uses up `room`, in columns.
void put(std::string_view text, int& room) {
    while (!text.empty()) {
        std::mbstate_t state{};
        wchar_t character = 0;
        size_t size = std::mbrtowc(&character, text.data(), text.size(), &state);
        if (size == 0 || size > text.size() || wcwidth(character) < 0) {
            character = L'?';
            size = 1;
        }
        room -= wcwidth(character);
        if (room < 0) {
            return;
        }
        addnwstr(&character, 1);
        text.remove_prefix(size);
    }
}

}  // namespace

bool Screen::is_available() {
    return isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0 && curses().usable();
}

Screen::Screen(bool colour) {
    curses().swap();
    refresh();
    follow_size();
    cbreak();
    noecho();
    curs_set(0);
    wtimeout(stdscr, 100);
    colour_ = colour && has_colors() && start_color() == OK && use_default_colors() == OK;
    if (colour_) {
        init_pair(static_cast<short>(Style::good), COLOR_GREEN, -1);
        init_pair(static_cast<short>(Style::bad), COLOR_RED, -1);
    }
}

Screen::~Screen() {
    endwin();
    curses().swap();
}

size_t Screen::width() {
    return static_cast<size_t>(std::max(COLS, 1));
}

size_t Screen::height() {
    return static_cast<size_t>(std::max(LINES, 1));
}

void Screen::draw(std::span<const ScreenLine> rows) const {
    erase();
    for (size_t row = 0; row < std::min(rows.size(), height()); ++row) {
        wmove(stdscr, static_cast<int>(row), 0);
        int room = COLS;
        for (const Piece& piece : rows[row]) {
            const bool coloured =
                colour_ && (piece.style == Style::good || piece.style == Style::bad);
            const bool bold = piece.style == Style::heading || piece.style == Style::bad;
            attr_set(bold ? A_BOLD : A_NORMAL,
                     static_cast<short>(coloured ? piece.style : Style::plain), nullptr);
            put(piece.text, room);
        }
    }
    refresh();
}

Screen::Input Screen::wait() {
    constexpr int control_d = 4;
    constexpr int control_l = 12;
    const int key = getch();
    // A terminal that has hung up is none any more.
    if (key == 'q' || key == 'Q' || key == control_d || isatty(STDIN_FILENO) == 0) {
        return Input::quit;
    }
    if (follow_size() || key == KEY_RESIZE || key == control_l) {
        clearok(curscr, true);
        return Input::resized;
    }
    return Input::nothing;
}

}  // namespace pwoam::shell
