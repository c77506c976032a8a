// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "shell/commands.hpp"

namespace pwoam::shell {

// Reads commands from the terminal, with editing and history, until quit or Ctrl-D.
ExitCode interact(Shell& shell);

}  // namespace pwoam::shell
