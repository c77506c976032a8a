// SPDX-License-Identifier: BSD-3-Clause
// The ping methods.
#pragma once

#include "api/server.hpp"

namespace pwoam::control {
class Node;
class Pw;
}  // namespace pwoam::control

namespace pwoam::api {

// Replies when the ping has ended.
void start_ping(control::Node& node, control::Pw& pw, const Json& params, const Reply& reply);
Result stop_ping(control::Node& node, const Json& params);

}  // namespace pwoam::api
