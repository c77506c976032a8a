// SPDX-License-Identifier: BSD-3-Clause
#include "api/methods.hpp"

namespace pwoam::api {

Methods event_methods(asio::io_context&, control::Node&) {
    return {};
}

}  // namespace pwoam::api
