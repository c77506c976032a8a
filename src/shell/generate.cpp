// SPDX-License-Identifier: BSD-3-Clause
#include "shell/generate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <ctime>
#include <utility>

#include "shell/completion.hpp"
#include "shell/help.hpp"

namespace pwoam::shell {
namespace {

constexpr std::string_view opening = R"(.nh
.ad l
.SH NAME
pwoamctl \- show and control the pseudowire OAM daemon
.SH SYNOPSIS
.B pwoamctl
.RI [ OPTION " ...] [" COMMAND ]
.SH DESCRIPTION
.B pwoamctl
runs one command against a running
.BR pwoamd (8).
With no command it is an interactive shell on a terminal.
Otherwise it reads one command a line from standard input,
and stops at the first error.
.PP
A keyword may be in any case, and cut to a unique prefix.
Names are exact; quote one that has spaces or is also a keyword.
In the shell, Tab completes keywords and names,
.B ?
lists what may come next,
Ctrl\-C stops a command and Ctrl\-D leaves.
.SH OPTIONS
)";

constexpr std::string_view closing = R"(.SH EXIT STATUS
.TP
.B 0
Success.
.TP
.B 1
The operation failed, or the daemon did not answer.
.TP
.B 2
Bad usage, or a wrong configuration.
.SH ENVIRONMENT
.TP
.B PWOAM_SOCKET
The daemon's socket, unless
.B \-\-socket
names it.
.TP
.B PAGER
Shows the shell's long output; by default
.BR less (1).
Empty for no paging.
.TP
.B NO_COLOR
Turns colour off, if not empty.
.SH FILES
.TP
.I /run/pwoam/pwoamd.sock
The daemon's socket, for root.
.TP
.I $XDG_STATE_HOME/pwoam/history
The shell's history; by default under
.IR \(ti/.local/state .
.TP
.I \(ti/.editrc
Key bindings; see
.BR editrc (5).
.SH EXAMPLES
.nf
pwoamctl show defects
pwoamctl \-\-json show pw state down
pwoamctl ping acme sweep
.fi
.SH SEE ALSO
.BR pwoamd (8)
)";

std::string roff(std::string_view text) {
    std::string escaped = "\\&";
    for (const char letter : text) {
        escaped += letter == '-' ? "\\-" : letter == '\\' ? "\\e" : std::string{letter};
    }
    return escaped;
}

std::string item(std::string_view name, std::string_view help) {
    return fmt::format(".TP\n\\fB{}\\fR\n{}\n", roff(name), roff(help));
}

std::string command_item(const Command& command) {
    std::string parts;
    for (const auto* terms : {&command.terms, &command.options}) {
        for (const Term& term : *terms) {
            parts += term.help.empty() ? "" : item(usage(term), term.help);
        }
    }
    return item(usage(command), command.help) + (parts.empty() ? "" : ".RS\n" + parts + ".RE\n");
}

std::string build_date() {
    const char* epoch = std::getenv("SOURCE_DATE_EPOCH");
    const time_t now = epoch == nullptr ? std::time(nullptr) : std::strtoll(epoch, nullptr, 10);
    std::tm utc{};
    std::array<char, 32> date{};
    if (gmtime_r(&now, &utc) != nullptr) {
        std::strftime(date.data(), date.size(), "%F", &utc);
    }
    return date.data();
}

Completions starting_with(const std::string& start, std::vector<std::string> words) {
    std::erase_if(words, [&](const std::string& word) { return !word.starts_with(start); });
    return {std::move(words)};
}

// `line` starts with the program's name, and ends in the word to complete.
Completions complete_arguments(std::span<const Flag> flags, Line line, std::string socket_path) {
    const Word last = line.words.back();
    std::vector<Word> command;
    const Flag* hungry = nullptr;
    bool flags_ended = false;
    for (size_t i = 1; i + 1 < line.words.size(); ++i) {
        const std::string& word = line.words[i].text;
        if (hungry != nullptr) {
            socket_path = hungry->name == "--socket" ? word : socket_path;
            hungry = nullptr;
        } else if (flags_ended || !word.starts_with('-')) {
            command.push_back({.text = word});
        } else if (constexpr std::string_view joined = "--socket="; word.starts_with(joined)) {
            socket_path = word.substr(joined.size());
        } else {
            flags_ended = word == "--";
            const auto flag = std::ranges::find_if(
                flags, [&](const Flag& each) { return each.name == word || each.letter == word; });
            hungry = flag == flags.end() || flag->value.empty() ? nullptr : &*flag;
        }
    }
    if (hungry != nullptr) {
        return hungry->name == "--generate" ? starting_with(last.text, {"bash", "man"})
                                            : complete_file(last.text);
    }
    if (!flags_ended && last.text.starts_with('-')) {
        std::vector<std::string> names;
        std::ranges::transform(flags, std::back_inserter(names), &Flag::name);
        return starting_with(last.text, names);
    }
    command.push_back(last);
    line.words = std::move(command);
    return complete(line, socket_path);
}

}  // namespace

std::string manual_page(std::span<const Flag> flags, std::string_view version) {
    std::string page = fmt::format(".TH PWOAMCTL 1 {} \"pwoam {}\" \"User Commands\"\n{}",
                                   build_date(), version, opening);
    for (const Flag& flag : flags) {
        page += item(fmt::format("{}{}{}{}{}", flag.letter, flag.letter.empty() ? "" : ", ",
                                 flag.name, flag.value.empty() ? "" : " ", flag.value),
                     flag.help);
    }
    page += ".SH COMMANDS\n";
    for (const Topic& topic : topics()) {
        page += fmt::format(".SS {}\n", topic.title);
        for (const Command* command : topic.commands) {
            page += command_item(*command);
        }
    }
    return page + std::string(closing);
}

std::string_view bash_script() {
    return R"(# bash completion for pwoamctl
# shellcheck shell=bash
# pwoamctl answers from its command table, and with the running daemon's names.
_pwoamctl() {
    mapfile -t COMPREPLY < <("${1/#\~/$HOME}" --complete "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
    if [[ ${#COMPREPLY[@]} -eq 1 && ${COMPREPLY[0]} == *[/.] ]]; then
        compopt -o nospace 2>/dev/null
    elif [[ $2 == [~\$]* ]]; then
        compopt -o default 2>/dev/null
    fi
    return 0
}
complete -F _pwoamctl pwoamctl
)";
}

std::string bash_completions(std::span<const Flag> flags, std::string_view text,
                             std::string_view tail, std::string socket_path) {
    Line line = scan(text);
    if (!std::exchange(line.in_word, true)) {
        line.words.emplace_back();
    }
    const bool in_quotes = line.open_quote != 0;
    const Line replaced = scan(tail);
    const size_t replaced_size =
        in_quotes || replaced.words.empty() ? tail.size() : replaced.words.front().text.size();
    const std::string typed = line.words.back().text;
    const size_t kept = typed.size() - std::min(typed.size(), replaced_size);

    Completions found = complete_arguments(flags, line, std::move(socket_path));
    if (found.more) {
        // Or bash would insert what only the first few have in common.
        found.words.push_back(typed);
    }
    std::string answer;
    for (const std::string& word : found.words) {
        const std::string end = word.substr(kept);
        const bool needs_care = end.find_first_of("\"'$`\\!") != std::string::npos;
        if (!in_quotes || !needs_care) {
            answer += (in_quotes ? end : escape(end)) + '\n';
        }
    }
    return answer;
}

}  // namespace pwoam::shell
