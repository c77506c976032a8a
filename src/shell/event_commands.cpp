// SPDX-License-Identifier: BSD-3-Clause
#include "shell/context.hpp"

namespace pwoam::shell {

std::vector<Command> event_commands() {
    return {};
}

}  // namespace pwoam::shell
