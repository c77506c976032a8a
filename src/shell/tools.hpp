// SPDX-License-Identifier: BSD-3-Clause
// The commands that are programs of their own.
#pragma once

#include "shell/context.hpp"

namespace pwoam::shell {

Outcome<> capture(Context& context, const Arguments& arguments);
Outcome<> top(Context& context, const Arguments& arguments);
Outcome<> doctor(Context& context, const Arguments& arguments);

}  // namespace pwoam::shell
