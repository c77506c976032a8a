// SPDX-License-Identifier: BSD-3-Clause
// What the files of JSON-RPC methods share.
#pragma once

#include "api/server.hpp"

namespace pwoam::control {
class Node;
class Pw;
}  // namespace pwoam::control

namespace pwoam::api {

using Answer = std::function<Result(control::Node&, const Json& params)>;

tl::unexpected<Error> bad_params(std::string message);
tl::unexpected<Error> not_found(std::string_view message);
// The PW that the parameter "name" names.
tl::expected<control::Pw*, Error> named_pw(control::Node& node, const Json& params);

// A method that has its answer at once. It refuses a parameter that it would otherwise ignore.
Method immediate(control::Node& node, Answer answer, std::vector<std::string_view> parameters = {});

Methods list_methods(asio::io_context& io, control::Node& node);
Methods event_methods(asio::io_context& io, control::Node& node);
Methods config_methods(asio::io_context& io, control::Node& node);
Methods capture_methods(asio::io_context& io, control::Node& node);

}  // namespace pwoam::api
