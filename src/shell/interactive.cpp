// SPDX-License-Identifier: BSD-3-Clause
#include "shell/interactive.hpp"

#include <histedit.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include "shell/completion.hpp"
#include "shell/history.hpp"
#include "shell/interrupt.hpp"

namespace pwoam::shell {
namespace {

constexpr const char* prompt_text = "pwoam> ";

const char* prompt(EditLine*) {
    return prompt_text;
}

Shell& shell_of(EditLine* editor) {
    void* shell = nullptr;
    el_get(editor, EL_CLIENTDATA, &shell);
    return *static_cast<Shell*>(shell);
}

std::string before_cursor(EditLine* editor) {
    const LineInfo* line = el_line(editor);
    return {line->buffer, line->cursor};
}

int characters_in(std::string_view text) {
    return static_cast<int>(
        std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xc0) != 0x80; }));
}

unsigned char on_tab(EditLine* editor, int) {
    const std::string text = before_cursor(editor);
    const Line line = scan(text);
    const Completions found = complete(line, shell_of(editor).socket_path());
    if (found.words.empty()) {
        return CC_REFRESH_BEEP;
    }
    const Word typed = line.in_word ? line.words.back() : Word{.start = text.size()};
    const std::string common = found.common_start();
    const bool is_only = found.words.size() == 1 && !found.more;
    if (!is_only && common.size() <= typed.text.size()) {
        std::fputs(('\n' + listing(found)).c_str(), stdout);
        return CC_REDISPLAY;
    }
    el_deletestr(editor, characters_in(std::string_view(text).substr(typed.start)));
    const char* end = is_only && !common.ends_with('/') && !common.ends_with('.') ? " " : "";
    // A name that was begun in quotes may also be a keyword, so it stays in them.
    const bool in_quotes =
        line.open_quote != 0 && common.find_first_of("\"'\\") == std::string::npos;
    const std::string quote(1, line.open_quote);
    const std::string word = in_quotes ? quote + common + (*end == 0 ? "" : quote) : escape(common);
    el_insertstr(editor, (word + end).c_str());
    return CC_REFRESH;
}

unsigned char on_question_mark(EditLine* editor, int) {
    const std::string text = before_cursor(editor);
    const Line line = scan(text + '?');
    const bool escaped = (text.size() - (text.find_last_not_of('\\') + 1)) % 2 == 1;
    if (line.open_quote != 0 || line.in_comment || escaped) {
        el_insertstr(editor, "?");
        return CC_REFRESH;
    }
    const LineInfo* whole = el_line(editor);
    std::fputs(whole->cursor == whole->lastchar ? "?\n" : "\n", stdout);
    std::fflush(stdout);
    shell_of(editor).explain_line(text);
    return CC_REDISPLAY;
}

void bind_keys(EditLine* editor) {
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
    el_source(editor, nullptr);
    // After ~/.editrc, since choosing an editor there resets every key.
    el_wset(editor, EL_ADDFN, L"pwoam-complete", L"Complete the word", on_tab);
    el_wset(editor, EL_ADDFN, L"pwoam-explain", L"List what may come next", on_question_mark);
    el_set(editor, EL_BIND, "^I", "pwoam-complete", nullptr);
    el_set(editor, EL_BIND, "?", "pwoam-explain", nullptr);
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
    for (const std::string& line : load_history()) {
        history(past.get(), &event, H_ENTER, line.c_str());
    }
    el_set(editor.get(), EL_CLIENTDATA, &shell);
    el_set(editor.get(), EL_PROMPT, prompt);
    el_set(editor.get(), EL_HIST, history, past.get());
    el_set(editor.get(), EL_SIGNAL, 1);
    bind_keys(editor.get());
    if (isatty(STDOUT_FILENO) != 0) {
        shell.audience.prompt = prompt_text;
    }

    std::fputs("Type ? for what may come next, Tab to complete, 'help', or 'quit' to leave.\n",
               stderr);
    while (!shell.has_quit()) {
        interrupted = 0;
        int length = 0;
        const char* typed = el_gets(editor.get(), &length);
        if (typed == nullptr) {
            std::fputc('\n', stderr);
            if (interrupted == 0) {
                break;
            }
            continue;
        }
        std::string line = typed;
        line.erase(line.find_last_not_of("\r\n") + 1);
        if (line.find_first_not_of(" \t") == std::string::npos) {
            continue;
        }
        const bool is_new = history(past.get(), &event, H_ENTER, line.c_str()) > 0;
        if (is_new) {
            store_in_history(line);
        }
        shell.run_line(line);
    }
    return ExitCode::success;
}

}  // namespace pwoam::shell
