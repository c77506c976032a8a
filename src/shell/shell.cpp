// SPDX-License-Identifier: BSD-3-Clause
// Running commands from the table, and reporting their failures.
#include <fmt/format.h>

#include <algorithm>
#include <istream>
#include <nlohmann/json.hpp>
#include <ostream>
#include <sstream>

#include "config/file.hpp"
#include "pwoam/text.hpp"
#include "shell/commands.hpp"
#include "shell/completion.hpp"
#include "shell/context.hpp"
#include "shell/help.hpp"
#include "shell/interrupt.hpp"
#include "shell/pager.hpp"
#include "shell/table.hpp"

namespace pwoam::shell {
namespace {

constexpr size_t longest_line = size_t{64} << 10;

Outcome<> invoke(const Invocation& invocation, Context& context) {
    try {
        return invocation.command->run(context, invocation.arguments);
    } catch (const Json::exception& failure) {
        return fail(
            ExitCode::failed,
            fmt::format("the answer is not that of a pwoamd of this version: {}", failure.what()));
    }
}

bool shows_states(const Command& command) {
    const std::string name = usage(command, true);
    return name.starts_with("monitor") ||
           (name.starts_with("show") && !name.starts_with("show config"));
}

// Up to and with the next line feed, but at most a byte over the limit.
std::string read_line(std::istream& script) {
    std::string line;
    for (char letter = 0; letter != '\n' && line.size() <= longest_line && script.get(letter);) {
        line += letter;
    }
    return line;
}

bool starts_utf16(std::string_view line) {
    return line.starts_with("\xff\xfe") || line.starts_with("\xfe\xff") ||
           line.substr(0, 2).find('\0') != std::string_view::npos;
}

Outcome<std::string> as_text(std::string_view bytes) {
    return config::to_utf8(bytes).map_error(
        [](const std::string& cause) { return Failure{ExitCode::usage, cause}; });
}

Outcome<std::string> whole_text(std::string bytes, std::istream& script) {
    while (script && bytes.size() <= config::max_file_size) {
        bytes += read_line(script);
    }
    return script ? fail(ExitCode::usage, "the script is too long") : as_text(bytes);
}

Outcome<std::string> line_as_text(const std::string& bytes) {
    if (bytes.size() > longest_line) {
        return fail(ExitCode::usage, "it is longer than 64 KiB");
    }
    if (bytes.find('\0') != std::string::npos) {
        return fail(ExitCode::usage, "it has a zero byte; this is not a text file");
    }
    const bool is_ascii = std::ranges::all_of(bytes, [](unsigned char c) { return c < 0x80; });
    return is_ascii ? bytes : as_text(bytes);
}

}  // namespace

ExitCode Shell::run(std::span<const std::string> words) {
    Line line;
    std::string text;
    for (const std::string& word : words) {
        text += text.empty() ? "" : " ";
        line.words.push_back({.text = word, .start = text.size()});
        text += word;
    }
    return run(line, text);
}

ExitCode Shell::run_line(std::string_view line) {
    if (const auto words = split_words(line); !words) {
        return report(words.error(), scan(line), line);
    }
    return run(scan(line), line);
}

ExitCode Shell::run(const Line& line, std::string_view text) {
    if (line.words.empty()) {
        return ExitCode::success;
    }
    if (line.words.size() > 1 && line.words.back().text == "?" && !line.words.back().quoted) {
        return explain({.words = {line.words.begin(), line.words.end() - 1}}, text);
    }
    const auto invocation = parse(commands(), line.words);
    return invocation ? run(*invocation) : report(invocation.error(), line, text);
}

ExitCode Shell::run(const Invocation& invocation) {
    const Command& command = *invocation.command;
    const bool colour = audience.colour && !json_;
    const bool pages = !audience.prompt.empty() && !command.live;
    const bool paints = colour && shows_states(command);
    Pager pager(out_, pages, paints);
    std::ostream paged(&pager);
    Context context{.daemon = Client(socket_path_),
                    .json = json_,
                    .out = pages || paints ? paged : out_,
                    .errors = errors_,
                    .colour = colour};
    if (audience.answers && !json_) {
        context.confirm = [&](std::string_view question) {
            pager.release();
            return ask_yes_or_no(question);
        };
    }
    const Outcome<> outcome = invoke(invocation, context);
    pager.finish();
    has_quit_ = context.quit;
    if (pager.was_quit()) {
        return ExitCode::success;
    }
    if (interrupted != 0 && !audience.prompt.empty()) {
        errors_ << '\r';  // what follows covers the terminal's "^C"
    }
    if (!outcome) {
        return report(outcome.error(), context.inside_document);
    }
    return out_.flush() ? context.verdict : report({.message = "cannot write the output"});
}

ExitCode Shell::explain_line(std::string_view line) {
    return explain(scan(line), line);
}

ExitCode Shell::explain(const Line& line, std::string_view text) {
    const auto page = shell::explain(line, socket_path_);
    if (!page) {
        return report(page.error(), line, text);
    }
    if (json_ && audience.prompt.empty()) {
        Json rows = Json::array();
        for (const Choice& choice : choices(look_ahead(commands(), line.words).value())) {
            rows.push_back({{"word", choice.word}, {"help", choice.help}});
        }
        out_ << to_text({{"next", rows}}) << '\n';
    } else {
        out_ << *page;
    }
    out_.flush();
    return ExitCode::success;
}

ExitCode Shell::run_script(std::istream& script) {
    audience.answers = false;
    const ExitCode code = run_lines(script, true);
    script_line_ = 0;
    return code;
}

ExitCode Shell::run_lines(std::istream& script, bool may_be_utf16) {
    ExitCode code = ExitCode::success;
    while (code == ExitCode::success && !has_quit_ && script) {
        const std::string bytes = read_line(script);
        if (script.bad()) {
            return report({.message = "cannot read the commands"});
        }
        if (may_be_utf16 && script_line_ == 0 && starts_utf16(bytes)) {
            const auto text = whole_text(bytes, script);
            std::istringstream converted(text.value_or(""));
            return text ? run_lines(converted, false) : report(text.error());
        }
        ++script_line_;
        auto line = line_as_text(bytes);
        if (!line) {
            return report(line.error());
        }
        line->erase(line->find_last_not_of("\r\n") + 1);
        code = run_line(*line);
    }
    return code;
}

ExitCode Shell::report(const Failure& failure) {
    return report(failure, false);
}

ExitCode Shell::report(const Failure& failure, const Line& line, std::string_view text) {
    if (!failure.word) {
        return report(failure);
    }
    const size_t index = *failure.word;
    const bool is_missing = index >= line.words.size();
    const size_t start = is_missing ? text.find_last_not_of(' ') + 1 : line.words[index].start;
    const size_t column = display_width(printable(text.substr(0, start))) + (is_missing ? 1 : 0);
    const size_t prompt = audience.prompt.size();
    if (prompt != 0 && printable(text) == text &&
        prompt + display_width(text) + 2 < screen_size().columns) {
        errors_ << std::string(prompt + column, ' ') << "^\n";
        return report(failure);
    }
    report(failure);
    // The words that follow are left out: a log is no place for a secret among them.
    const size_t end =
        index + 1 < line.words.size() ? line.words[index + 1].start - 1 : text.size();
    if (line.open_quote == 0 && index > 0) {
        errors_ << "  " << printable(text.substr(0, end)) << "\n  " << std::string(column, ' ')
                << "^\n";
    }
    return failure.code;
}

ExitCode Shell::report(const Failure& failure, bool inside_document) {
    out_.clear();
    if (json_) {
        Json document{{"error", failure.message}};
        if (!failure.details.empty()) {
            document["errors"] = failure.details;
        }
        // A list that was cut short still ends as one valid document.
        const std::string text = to_text(document);
        out_ << (inside_document ? "]," + text.substr(1) : text) << '\n';
    }
    out_.flush();
    const auto print = [&](const std::string& text) {
        errors_ << (audience.prompt.empty() ? printable(text) : wrap(printable(text), 0)) << '\n';
    };
    const std::string place = script_line_ == 0 ? "" : fmt::format("line {}: ", script_line_);
    print("pwoamctl: " + place + failure.message);
    std::ranges::for_each(failure.details, print);
    return failure.code;
}

}  // namespace pwoam::shell
