// SPDX-License-Identifier: BSD-3-Clause
// The command table as text for people, in 80 columns.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "shell/grammar.hpp"

namespace pwoam::shell {

struct Topic {
    std::string_view title;
    std::vector<const Command*> commands;
};

// Every command, once.
std::vector<Topic> topics();

// One entry for each command.
std::string help_text();

// These commands; if they are few, with each of their values and options.
std::string help_text(std::span<const Command* const> chosen);

// A word that may be typed next.
struct Choice {
    std::string word;
    std::string help;
};

// Keywords that start with `prefix`, values, and "<cr>" if the command may end here.
std::vector<Choice> choices(const Prospect& prospect, std::string_view prefix = {});

std::string choices_text(std::span<const Choice> all);

}  // namespace pwoam::shell
