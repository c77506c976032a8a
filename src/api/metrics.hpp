// SPDX-License-Identifier: BSD-3-Clause
// Serves Prometheus metrics while the node's configuration asks for them.
#pragma once

#include "control/node.hpp"

namespace pwoam::api {

// Runs on the thread of the io_context. It follows the node's configuration until
// Node::end_signalling(), and must last while that can change.
class Metrics {
public:
    virtual ~Metrics() = default;

    static tl::expected<std::unique_ptr<Metrics>, std::string> start(asio::io_context& io,
                                                                     control::Node& node);
};

}  // namespace pwoam::api
