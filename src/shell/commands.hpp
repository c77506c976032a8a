// SPDX-License-Identifier: BSD-3-Clause
// The command table, and running a command from it.
#pragma once

#include <iosfwd>
#include <span>
#include <string>

#include "shell/grammar.hpp"

namespace pwoam::shell {

std::span<const Command> commands();

// What the person at the other end can use. A script has none of it.
struct Audience {
    bool colour = false;
    bool answers = false;  // questions
    // In the interactive shell, where long output is paged and the typed line is still in sight.
    std::string_view prompt;
};

class Shell {
public:
    Shell(std::string socket_path, bool json, std::ostream& out, std::ostream& errors)
        : socket_path_(std::move(socket_path)), json_(json), out_(out), errors_(errors) {}

    // Each prints the command's output or its failure. Every command makes its own connection, so
    // the daemon may restart between two of them.
    ExitCode run(std::span<const std::string> words);
    ExitCode run_line(std::string_view line);
    // One command a line, up to the first that fails. In UTF-8 each line runs as it arrives.
    ExitCode run_script(std::istream& script);
    // Lists what may follow `line`, as `?` does.
    ExitCode explain_line(std::string_view line);

    ExitCode report(const Failure& failure);
    bool has_quit() const { return has_quit_; }
    const std::string& socket_path() const { return socket_path_; }

    Audience audience;

private:
    ExitCode run(const Line& line, std::string_view text);
    ExitCode run(const Invocation& invocation);
    ExitCode explain(const Line& line, std::string_view text);
    ExitCode run_lines(std::istream& script, bool may_be_utf16);
    ExitCode report(const Failure& failure, bool inside_document);
    // Also points at the wrong word.
    ExitCode report(const Failure& failure, const Line& line, std::string_view text);

    std::string socket_path_;
    bool json_;
    std::ostream& out_;
    std::ostream& errors_;
    size_t script_line_ = 0;
    bool has_quit_ = false;
};

}  // namespace pwoam::shell
