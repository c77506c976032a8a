// SPDX-License-Identifier: BSD-3-Clause
// pwoamctl: the shell.
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <cstring>
#include <fstream>
#include <iostream>

#include "api/socket_path.hpp"
#include "shell/generate.hpp"
#include "shell/help.hpp"
#include "shell/interactive.hpp"
#include "shell/terminal.hpp"

namespace pwoam::shell {
namespace {

std::vector<Flag> flags_of(const CLI::App& app) {
    std::vector<Flag> flags;
    for (const CLI::Option* option : app.get_options()) {
        const std::vector<std::string>& letters = option->get_snames();
        flags.push_back({letters.empty() ? "" : '-' + letters.front(),
                         "--" + option->get_lnames().front(), option->get_option_text(),
                         option->get_description()});
    }
    return flags;
}

ExitCode print(Shell& shell, std::string_view text) {
    return std::cout << text << std::flush ? ExitCode::success
                                           : shell.report({.message = "cannot write the output"});
}

ExitCode run_file(Shell& shell, const std::string& path) {
    if (path == "-") {
        return shell.run_script(std::cin);
    }
    std::ifstream script(path, std::ios::binary);
    script.peek();  // a directory opens, but cannot be read
    if (script.fail()) {
        return shell.report({ExitCode::usage, "cannot read " + path + ": " + std::strerror(errno)});
    }
    return shell.run_script(script);
}

ExitCode run(int argc, char** argv) {
    std::string socket_path = api::default_socket_path();
    bool json = false;
    std::string file;
    std::string generate;
    std::vector<std::string> words;

    CLI::App app(
        "Shows and controls a running pwoamd. With no command, reads commands from the\n"
        "terminal or from standard input.",
        "pwoamctl");
    app.add_option("-s,--socket", socket_path, "The daemon's socket")->option_text("PATH");
    app.add_flag("-j,--json", json, "Print one JSON document for each command");
    app.add_option("-f,--file", file, "Run the commands in FILE, up to an error")
        ->option_text("FILE");
    app.add_option("--generate", generate, "Print the manual page, or bash's completion")
        ->check(CLI::IsMember({"man", "bash"}))
        ->option_text("man|bash");
    app.set_version_flag("--version", "pwoamctl " PWOAM_VERSION, "Print the version and exit");
    // Only bash's completion calls this, with words that must not be read as options.
    if (argc == 4 && std::string_view(argv[1]) == "--complete") {
        std::cout << bash_completions(flags_of(app), argv[2], argv[3], socket_path);
        return ExitCode::success;
    }
    // As a positional option, CLI11 would read a name in brackets as a list.
    app.allow_extras();
    app.footer("The socket is " + socket_path + " by default.\n\n" + help_text());
    try {
        app.parse(argc, argv);
        words = app.remaining();
        const auto end_of_options = std::ranges::find(words, "--");
        const auto unknown = std::find_if(words.begin(), end_of_options, [](auto& word) {
            return word.starts_with('-') && word != "-";
        });
        if (unknown != end_of_options) {
            throw CLI::ParseError("unknown option '" + *unknown + "'", 2);
        }
        if (end_of_options != words.end()) {
            words.erase(end_of_options);
        }
        if (app.count("--file") + app.count("--generate") + (words.empty() ? 0 : 1) > 1) {
            throw CLI::ParseError("give only one of --file, --generate and a command", 2);
        }
    } catch (const CLI::Success& request) {
        app.exit(request);
        return ExitCode::success;
    } catch (const CLI::ParseError& error) {
        return Shell(socket_path, app.count("--json") > 0, std::cout, std::cerr)
            .report({ExitCode::usage, std::string(error.what()) + "; see pwoamctl --help"});
    }

    Shell shell(socket_path, json, std::cout, std::cerr);
    if (!generate.empty()) {
        return generate == "man" ? print(shell, manual_page(flags_of(app), PWOAM_VERSION))
                                 : print(shell, bash_script());
    }
    shell.audience = {.colour = wants_colour(),
                      .answers = isatty(STDIN_FILENO) != 0 && isatty(STDERR_FILENO) != 0};
    if (app.count("--file") > 0) {
        return run_file(shell, file);
    }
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
