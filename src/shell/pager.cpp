// SPDX-License-Identifier: BSD-3-Clause
#include "shell/pager.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <ostream>
#include <sstream>
#include <utility>

#include "shell/grammar.hpp"
#include "shell/interrupt.hpp"
#include "shell/table.hpp"

namespace pwoam::shell {
namespace {

// A slow command shows its first rows without waiting for a screenful.
constexpr std::chrono::milliseconds longest_hold{250};
constexpr size_t pipe_batch = 4096;

// less leaves at the end of a short text and at Ctrl-C, passes colours, and keeps the screen. The
// trap keeps the shell waiting for a pager that outlives Ctrl-C.
constexpr std::string_view preamble =
    R"(export LESS="-R ${LESS--FXKPs?e--End--:--More--. Space for a page, q to stop}" )"
    R"(LESSCHARSET="${LESSCHARSET-utf-8}"; trap : INT; )";

std::string pager_program() {
    const char* chosen = std::getenv("PAGER");
    return chosen == nullptr ? "less" : chosen;
}

bool is_installed(const std::string& command) {
    const Line line = scan(command);
    const auto program = std::ranges::find_if(
        line.words, [](const Word& word) { return word.text.find('=') == std::string::npos; });
    if (program == line.words.end()) {
        return false;
    }
    if (program->text.find('/') != std::string::npos) {
        return access(program->text.c_str(), X_OK) == 0;
    }
    const char* path = std::getenv("PATH");
    std::istringstream folders(path == nullptr ? "/usr/bin:/bin" : path);
    for (std::string folder; std::getline(folders, folder, ':');) {
        if (access((folder + '/' + program->text).c_str(), X_OK) == 0) {
            return true;
        }
    }
    return false;
}

}  // namespace

Pager::Pager(std::ostream& screen, bool pages, bool paints)
    : screen_(screen),
      mode_(pages && !pager_program().empty() ? Mode::holding : Mode::direct),
      paints_(paints) {}

std::streamsize Pager::xsputn(const char* text, std::streamsize size) {
    for (const char letter : std::string_view(text, static_cast<size_t>(size))) {
        if (letter == '\n') {
            put_line(std::exchange(line_, {}));
        } else {
            line_ += letter;
        }
    }
    return was_quit() || !screen_ ? 0 : size;
}

Pager::int_type Pager::overflow(int_type letter) {
    const char text = traits_type::to_char_type(letter);
    return letter == traits_type::eof() || xsputn(&text, 1) == 1 ? 0 : traits_type::eof();
}

int Pager::sync() {
    if (mode_ != Mode::holding || std::chrono::steady_clock::now() - start_ > longest_hold) {
        release();
    }
    return was_quit() || !screen_ ? -1 : 0;
}

void Pager::put_line(const std::string& line) {
    if (mode_ == Mode::holding || mode_ == Mode::prompting) {
        const size_t rows = 1 + ((std::max<size_t>(display_width(line), 1) - 1) / size_.columns);
        if (mode_ == Mode::holding && rows_used_ + rows >= size_.rows) {
            start_paging();
        }
        if (mode_ == Mode::prompting && rows_used_ + rows >= size_.rows) {
            prompt();
        }
        rows_used_ += rows;
    }
    held_ += (paints_ ? paint_states(line) : line) + '\n';
    if (mode_ != Mode::holding && held_.size() >= pipe_batch) {
        release();
    }
}

void Pager::release() {
    if (mode_ == Mode::piping) {
        write_to_pipe();
    } else if (!was_quit()) {
        screen_ << held_ << std::flush;
    }
    held_.clear();
}

void Pager::finish() {
    held_ += std::exchange(line_, {});
    release();
    if (child_ < 0) {
        return;
    }
    close(pipe_);
    while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
    }
    child_ = -1;
    sigaction(SIGPIPE, &on_broken_pipe_, nullptr);
}

void Pager::start_paging() {
    const std::string program = pager_program();
    mode_ = is_installed(program) && spawn(program) ? Mode::piping : Mode::prompting;
}

bool Pager::spawn(const std::string& program) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) {
        return false;
    }
    std::array<std::string, 3> words{"sh", "-c", std::string(preamble) + program};
    const std::array<char*, 4> arguments{words[0].data(), words[1].data(), words[2].data()};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
    const int error = posix_spawn(&child_, "/bin/sh", &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[0]);
    if (error != 0) {
        close(ends[1]);
        child_ = -1;
        return false;
    }
    pipe_ = ends[1];
    struct sigaction ignore{};
    ignore.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &ignore, &on_broken_pipe_);
    return true;
}

void Pager::write_to_pipe() {
    for (std::string_view left = held_; !left.empty();) {
        const ssize_t size = interrupted == 0 ? write(pipe_, left.data(), left.size()) : 0;
        if (size == 0 || (size < 0 && errno != EINTR)) {
            quit();
            return;
        }
        left.remove_prefix(static_cast<size_t>(std::max<ssize_t>(size, 0)));
    }
}

void Pager::prompt() {
    constexpr std::string_view text = "--More-- (Space: a page, Enter: a line, q: stop)";
    release();
    screen_ << text << std::flush;
    const char key = read_key();
    screen_ << '\r' << std::string(text.size(), ' ') << '\r' << std::flush;
    if (key == 'q' || key == 'Q' || key == '\0' || key == '\x04') {
        quit();
    } else if (key != '\n') {
        rows_used_ = 0;
    }
}

void Pager::quit() {
    mode_ = Mode::quit;
    interrupted = 1;
}

}  // namespace pwoam::shell
