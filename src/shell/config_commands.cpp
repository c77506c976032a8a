// SPDX-License-Identifier: BSD-3-Clause
#include "shell/context.hpp"

namespace pwoam::shell {

std::vector<Command> config_commands() {
    return {};
}

}  // namespace pwoam::shell
