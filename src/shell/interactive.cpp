// SPDX-License-Identifier: BSD-3-Clause
#include "shell/interactive.hpp"

#include <histedit.h>

#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include "shell/interrupt.hpp"

namespace pwoam::shell {
namespace {

constexpr int history_lines = 1000;

const char* prompt(EditLine*) {
    return "pwoam> ";
}

// Names are UTF-8, and libedit drops whatever its locale cannot decode.
void use_multibyte_locale() {
    if (std::setlocale(LC_CTYPE, "") == nullptr || MB_CUR_MAX == 1) {
        std::setlocale(LC_CTYPE, "C.UTF-8");
    }
}

}  // namespace

ExitCode interact(Shell& shell) {
    use_multibyte_locale();
    catch_interrupts();
    const std::unique_ptr<History, decltype(&history_end)> past(history_init(), history_end);
    const std::unique_ptr<EditLine, decltype(&el_end)> editor(
        el_init("pwoamctl", stdin, stdout, stderr), el_end);
    if (!past || !editor) {
        return shell.report({.message = "cannot start the line editor"});
    }
    HistEvent event{};
    history(past.get(), &event, H_SETSIZE, history_lines);
    history(past.get(), &event, H_SETUNIQUE, 1);
    el_set(editor.get(), EL_EDITOR, "emacs");
    el_set(editor.get(), EL_PROMPT, prompt);
    el_set(editor.get(), EL_HIST, history, past.get());
    el_set(editor.get(), EL_SIGNAL, 1);
    el_set(editor.get(), EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor.get(), EL_BIND, "^W", "ed-delete-prev-word", nullptr);
    el_source(editor.get(), nullptr);

    std::fputs("Type 'help' for the commands, 'quit' or Ctrl-D to leave.\n", stderr);
    while (!shell.has_quit()) {
        interrupted = 0;
        int length = 0;
        const char* line = el_gets(editor.get(), &length);
        if (line == nullptr) {
            std::fputc('\n', stderr);
            if (interrupted == 0) {
                break;
            }
        } else if (std::string_view(line).find_first_not_of(" \t\r\n") != std::string_view::npos) {
            history(past.get(), &event, H_ENTER, line);
            shell.run_line(line);
        }
    }
    return ExitCode::success;
}

}  // namespace pwoam::shell
