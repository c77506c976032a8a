// SPDX-License-Identifier: BSD-3-Clause
#include "shell/help.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "pwoam/text.hpp"
#include "shell/commands.hpp"
#include "shell/table.hpp"

namespace pwoam::shell {
namespace {

constexpr size_t most_in_detail = 4;

enum class Subject { look, test, change, shell };

constexpr std::array<std::string_view, 4> titles{"Looking", "Testing and repairing",
                                                 "Changing the configuration", "The shell"};

struct Verb {
    std::string_view word;
    Subject subject;
    std::string_view help;  // where it starts several commands
};

// Any other verb changes the configuration.
constexpr auto verbs = std::to_array<Verb>({
    {"show", Subject::look, "State, counters, events and the configuration"},
    {"monitor", Subject::look},
    {"top", Subject::look},
    {"ping", Subject::test},
    {"capture", Subject::test},
    {"decode", Subject::test},
    {"doctor", Subject::test},
    {"clear", Subject::test, "Restart signalling, or zero the counters"},
    {"tunnel", Subject::test},
    {"fault", Subject::test, "Inject a fault, or remove it"},
    {"add", Subject::change, "Add a pseudowire, peer or template to the candidate"},
    {"set", Subject::change, "Change keys in the candidate"},
    {"delete", Subject::change, "Remove an object, or its keys, from the candidate"},
    {"shutdown", Subject::change, "Take a pseudowire, peer or circuit out of service"},
    {"no", Subject::change, "Undo a shutdown"},
    {"help", Subject::shell},
    {"quit", Subject::shell},
});

Verb verb_of(std::string_view word) {
    const auto* verb = std::ranges::find(verbs, word, &Verb::word);
    return verb == verbs.end() ? Verb{word, Subject::change} : *verb;
}

// `help` starts at column `indent`, on the next line if `name` is in the way.
std::string entry(const std::string& name, std::string_view help, size_t indent) {
    if (help.empty()) {
        return name + '\n';
    }
    const size_t width = display_width(name);
    const std::string gap =
        width + 2 > indent ? '\n' + std::string(indent, ' ') : std::string(indent - width, ' ');
    return name + gap + wrap(help, indent) + '\n';
}

std::string synopsis(const Command& command) {
    const bool brief = command.options.size() > 1;
    return usage(command, brief) + (brief ? " [OPTION ...]" : "");
}

std::string summary_of(const Command& command) {
    return entry("  " + synopsis(command), command.help, 32);
}

std::string details_of(const Command& command) {
    std::string text = synopsis(command) + '\n' + entry("", command.help, 2);
    std::string parts;
    for (const Term& term : command.terms) {
        parts += term.help.empty() ? "" : entry("  " + usage(term), term.help, 24);
    }
    for (const Term& option : command.options) {
        parts += entry("  " + usage(option), option.help, 24);
    }
    return parts.empty() ? text : text + '\n' + parts;
}

bool is_option(const Next& next) {
    return std::ranges::any_of(next.so_far.command->options,
                               [&](const Term& option) { return &option == next.term; });
}

std::string help_for(const Next& next) {
    const Command& command = *next.so_far.command;
    if (next.term == command.terms.data()) {
        const std::string_view help = verb_of(next.word).help;
        return std::string(help.empty() ? command.help : help);
    }
    if (!next.term->help.empty()) {
        return std::string(next.term->help);
    }
    if (!next.is_value) {
        return is_option(next) ? "" : std::string(command.help);
    }
    switch (next.term->offer) {
        case Offer::pw:
            return "The name of a pseudowire";
        case Offer::peer:
            return "The name of a peer";
        case Offer::port:
            return "The name of a port";
        case Offer::pw_template:
            return "The name of a template";
        case Offer::file:
            return "The path of a file";
        case Offer::nothing:
            break;
    }
    return "";
}

}  // namespace

std::vector<Topic> topics() {
    std::vector<Topic> all;
    all.reserve(titles.size());
    for (const std::string_view title : titles) {
        all.push_back({title});
    }
    for (const Command& command : commands()) {
        const Subject subject = verb_of(command.terms.front().keywords.front()).subject;
        all[static_cast<size_t>(subject)].commands.push_back(&command);
    }
    const auto place = [](const Command* command) {
        return std::ranges::find(verbs, command->terms.front().keywords.front(), &Verb::word);
    };
    for (Topic& topic : all) {
        std::ranges::stable_sort(topic.commands, {}, place);
    }
    return all;
}

std::string help_text() {
    std::string text;
    for (const Topic& topic : topics()) {
        text += fmt::format("{}:\n", topic.title);
        for (const Command* command : topic.commands) {
            text += summary_of(*command);
        }
        text += '\n';
    }
    return text +
           "Any unique prefix of a keyword will do. 'help COMMAND' explains its options;\n"
           "'?' lists what may come next.\n";
}

std::string help_text(std::span<const Command* const> chosen) {
    std::string text;
    for (const Command* command : chosen) {
        if (chosen.size() > most_in_detail) {
            text += summary_of(*command);
        } else {
            text += (text.empty() ? "" : "\n") + details_of(*command);
        }
    }
    return text;
}

std::vector<Choice> choices(const Prospect& prospect, std::string_view prefix) {
    std::vector<Choice> all;
    for (const Next& next : prospect.next) {
        const bool fits = next.is_value || next.word.starts_with(lower_case(prefix));
        const bool is_alias = next.term == next.so_far.command->terms.data() &&
                              next.word != next.term->keywords.front();
        if (fits && (!is_alias || !prefix.empty()) &&
            std::ranges::find(all, next.word, &Choice::word) == all.end()) {
            all.push_back({std::string(next.word), help_for(next)});
        }
    }
    // Values are in capitals, and so come first.
    std::ranges::sort(all, {}, &Choice::word);
    if (prospect.complete != nullptr && prefix.empty()) {
        all.push_back({"<cr>", "Run the command"});
    }
    return all;
}

std::string choices_text(std::span<const Choice> all) {
    size_t widest = 0;
    for (const Choice& choice : all) {
        widest = std::max(widest, display_width(choice.word));
    }
    std::string text;
    for (const Choice& choice : all) {
        text += entry("  " + choice.word, choice.help, std::min<size_t>(widest + 4, 32));
    }
    return text;
}

}  // namespace pwoam::shell
