// SPDX-License-Identifier: BSD-3-Clause
// What a command works with, and the parts of the command table.
#pragma once

#include <iosfwd>

#include "shell/client.hpp"
#include "shell/grammar.hpp"

namespace pwoam::shell {

struct Context {
    Client daemon;
    bool json = false;
    std::ostream& out;
    std::ostream& errors;
    // Asks the user a question of yes or no. Empty where there is nobody to ask.
    std::function<bool(std::string_view question)> confirm;
    bool colour = false;
    bool inside_document = false;  // a JSON list is printed in part
    bool quit = false;
    ExitCode verdict = ExitCode::success;  // of a command that has printed its result
};

using View = std::string (*)(const Json&);

// Calls a method with the command's arguments as its parameters, and prints the result.
Outcome<> ask(Context& context, std::string_view method, const Arguments& arguments, View view,
              std::chrono::seconds patience = Client::usual_patience);

inline Term word(std::string_view keyword) {
    return {.keywords = {keyword}};
}

std::vector<Command> list_commands();
std::vector<Command> event_commands();
std::vector<Command> config_commands();
std::vector<Command> tool_commands();

}  // namespace pwoam::shell
