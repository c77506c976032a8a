// SPDX-License-Identifier: BSD-3-Clause
// The command table, and running a command from it.
#pragma once

#include <iosfwd>
#include <span>
#include <string>

#include "shell/grammar.hpp"

namespace pwoam::shell {

std::span<const Command> commands();

// One line for each command.
std::string help_text();

class Shell {
public:
    Shell(std::string socket_path, bool json, std::ostream& out, std::ostream& errors)
        : socket_path_(std::move(socket_path)), json_(json), out_(out), errors_(errors) {}

    // Each prints the command's output or its failure. Every command makes its own connection, so
    // the daemon may restart between two of them.
    ExitCode run(std::span<const std::string> words);
    ExitCode run_line(std::string_view line);
    // One command a line, up to the first that fails.
    ExitCode run_script(std::istream& script);

    ExitCode report(const Failure& failure);
    bool has_quit() const { return has_quit_; }

private:
    ExitCode report(const Failure& failure, bool inside_document);

    std::string socket_path_;
    bool json_;
    std::ostream& out_;
    std::ostream& errors_;
    size_t script_line_ = 0;
    bool has_quit_ = false;
};

}  // namespace pwoam::shell
