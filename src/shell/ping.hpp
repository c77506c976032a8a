// SPDX-License-Identifier: BSD-3-Clause
// The ping command.
#pragma once

#include <iosfwd>

#include "shell/client.hpp"
#include "shell/grammar.hpp"

namespace pwoam::shell {

std::vector<Term> ping_options();

// Prints the probes as they end, and then the totals, which give the exit code.
Outcome<ExitCode> ping(Client& daemon, const Arguments& arguments, bool json, std::ostream& out);

}  // namespace pwoam::shell
