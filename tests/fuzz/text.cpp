// SPDX-License-Identifier: BSD-3-Clause
// What an operator writes: command lines, which are parsed but never run, and configuration files.
#include "pwoam/text.hpp"

#include "config/document.hpp"
#include "config/file.hpp"
#include "config/keys.hpp"
#include "shell/commands.hpp"
#include "shell/completion.hpp"
#include "shell/help.hpp"
#include "shell/history.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

void run_command(const Script& script) {
    if (script.steps.empty()) {
        return;
    }
    const std::string_view text = text_of(script.steps.front().bytes);
    const shell::Line line = shell::scan(text);
    for (const shell::Word& word : line.words) {
        require(word.start < text.size(), "a word starts inside its line");
        if (const auto duration = parse_duration(word.text)) {
            require_printable(format_duration(*duration));
        } else {
            require_printable(duration.error());
        }
    }
    const auto parsed = shell::parse(shell::commands(), line.words);
    require(parsed ? parsed->command != nullptr : !parsed.error().message.empty(),
            "a line is a command, or is refused with a cause");
    require(parsed || parsed.error().word.value_or(0) <= line.words.size(),
            "the wrong word is in the line, or just after it");
    if (script.has(0)) {
        if (const auto prospect = shell::look_ahead(shell::commands(), line.words)) {
            require_printable(shell::choices_text(shell::choices(*prospect)), true);
        }
    } else if (script.has(1)) {
        static_cast<void>(shell::may_hold_secret(text));
    } else if (!text.empty()) {
        const auto words = shell::split_words(shell::escape(text));
        require(words && words->size() == 1 && words->front() == text,
                "an escaped word is read back whole");
    }
}

std::vector<Script> command_seeds() {
    std::vector<Script> all;
    for (const shell::Command& command : shell::commands()) {
        std::string line;
        for (const auto* terms : {&command.terms, &command.options}) {
            for (const shell::Term& term : *terms) {
                line += term.keywords.empty() ? "" : std::string(term.keywords.back()) + ' ';
                line += term.value.empty() ? "" : term.takes_rest ? "'a b' 50 ms " : "1s ";
            }
            all.push_back({static_cast<uint32_t>(all.size() % 4), {{0, octets(line)}}});
        }
    }
    return all;
}

void run_config(const Script& script) {
    if (script.steps.empty()) {
        return;
    }
    const auto text = config::to_utf8(text_of(script.steps.front().bytes));
    // A key that ends so would make the loader open a file of the fuzzer's choosing.
    if (!text || text->find("_file") != std::string::npos) {
        return;
    }
    const config::Loaded loaded = config::load_text(*text, "f");
    if (!loaded) {
        require(!loaded.error().empty(), "a refusal has a cause");
        for (const config::Error& error : loaded.error()) {
            require_printable(to_string(error));
        }
        return;
    }
    const std::string saved = config::Document(*text).text();
    require(saved == *text || config::load_text(saved, "f").has_value(),
            "a file that loads still does after `save`");
}

std::string example_for(const config::Key& key) {
    std::string text = "'" + std::string(key.choices.empty() ? "1s" : key.choices.back()) + "'";
    switch (key.type) {
        case config::KeyType::text:
            return text;
        case config::KeyType::text_list:
            return '[' + text + ']';
        case config::KeyType::integer_list:
            return "[16, 17]";
        case config::KeyType::table:
            return "{}";
        case config::KeyType::boolean:
        case config::KeyType::boolean_or_table:
            return "true";
        default:
            return "2";
    }
}

std::vector<Script> config_seeds() {
    const std::string head =
        "[node]\nrouter_id = '192.0.2.1'\n[[port]]\nname = 'p'\ndevice = 'loopback'\n"
        "[[peer]]\nname = 'b'\naddress = '192.0.2.2'\nport = 'p'\n";
    const std::string pw =
        "[[pw]] # one\nname = \"a\"\npeer = 'b'\nid = 1\nlocal_label = 100\nremote_label = 200\n";
    std::vector<Script> all;
    for (const std::string_view section : {"peer", "pw"}) {
        for (const config::Key& key : config::keys_of(section)) {
            std::string text = section == "pw" ? head + pw : head;
            text.append(key.path).append(" = ").append(example_for(key)).append("\n");
            all.push_back({0, {{0, octets(section == "pw" ? text : text + pw)}}});
        }
    }
    return all;
}

}  // namespace

const Target command_target{"command", run_command, command_seeds};
const Target config_target{"config", run_config, config_seeds};

}  // namespace pwoam::fuzz
