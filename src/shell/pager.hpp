// SPDX-License-Identifier: BSD-3-Clause
// A command's output on its way to a terminal: coloured, and paged once it outgrows the screen.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <csignal>
#include <iosfwd>
#include <streambuf>
#include <string>

#include "shell/terminal.hpp"

namespace pwoam::shell {

// Uses $PAGER, or else less, or else a prompt of its own. An empty $PAGER turns paging off. Once
// the reader has quit, writes fail and `interrupted` is set.
class Pager : public std::streambuf {
public:
    Pager(std::ostream& screen, bool pages, bool paints);
    Pager(const Pager&) = delete;
    Pager& operator=(const Pager&) = delete;
    ~Pager() override { finish(); }

    // Shows what was kept back to see whether it would fit the screen.
    void release();
    // The same, and waits until the reader has left the pager.
    void finish();
    bool was_quit() const { return mode_ == Mode::quit; }

private:
    enum class Mode { direct, holding, piping, prompting, quit };

    std::streamsize xsputn(const char* text, std::streamsize size) override;
    int_type overflow(int_type letter) override;
    int sync() override;

    void put_line(const std::string& line);
    void start_paging();
    bool spawn(const std::string& program);
    void write_to_pipe();
    void prompt();
    void quit();

    std::ostream& screen_;
    Mode mode_;
    bool paints_;
    ScreenSize size_ = screen_size();
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::string line_;  // not yet ended
    std::string held_;
    size_t rows_used_ = 0;
    pid_t child_ = -1;
    int pipe_ = -1;
    struct sigaction on_broken_pipe_{};
};

}  // namespace pwoam::shell
