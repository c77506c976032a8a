// SPDX-License-Identifier: BSD-3-Clause
// pwoamctl: the shell.
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <iostream>

#include "api/socket_path.hpp"
#include "shell/interactive.hpp"

namespace pwoam::shell {
namespace {

ExitCode run(int argc, char** argv) {
    std::string socket_path = api::default_socket_path();
    bool json = false;
    std::vector<std::string> words;

    CLI::App app(
        "Shows and controls a running pwoamd. With no command, reads commands from the\n"
        "terminal or from standard input.",
        "pwoamctl");
    app.add_option("-s,--socket", socket_path, "The daemon's socket (" + socket_path + ")")
        ->type_name("PATH");
    app.add_flag("-j,--json", json, "Print one JSON document for each command");
    app.set_version_flag("--version", "pwoamctl " PWOAM_VERSION);
    // As a positional option, CLI11 would read a name in brackets as a list.
    app.allow_extras();
    app.footer(help_text());
    try {
        app.parse(argc, argv);
        words = app.remaining();
        const auto end_of_options = std::ranges::find(words, "--");
        const auto unknown = std::find_if(words.begin(), end_of_options,
                                          [](auto& word) { return word.starts_with('-'); });
        if (unknown != end_of_options) {
            throw CLI::ParseError("unknown option '" + *unknown + "'", 2);
        }
        if (end_of_options != words.end()) {
            words.erase(end_of_options);
        }
    } catch (const CLI::Success& request) {
        app.exit(request);
        return ExitCode::success;
    } catch (const CLI::ParseError& error) {
        return Shell(socket_path, app.count("--json") > 0, std::cout, std::cerr)
            .report({ExitCode::usage, std::string(error.what()) + "; see pwoamctl --help"});
    }

    Shell shell(socket_path, json, std::cout, std::cerr);
    if (words.empty()) {
        return isatty(STDIN_FILENO) != 0 ? interact(shell) : shell.run_script(std::cin);
    }
    // A whole command may come as one argument.
    return words.size() == 1 ? shell.run_line(words.front()) : shell.run(words);
}

}  // namespace
}  // namespace pwoam::shell

int main(int argc, char** argv) {
    try {
        return static_cast<int>(pwoam::shell::run(argc, argv));
    } catch (const std::exception& error) {
        std::cerr << "pwoamctl: " << error.what() << '\n';
        return static_cast<int>(pwoam::shell::ExitCode::failed);
    }
}
