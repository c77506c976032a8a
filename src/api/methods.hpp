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

// Refuses a parameter that a method would otherwise ignore.
tl::expected<void, Error> only_parameters(const Json& params,
                                          const std::vector<std::string_view>& known);
// Has `action` called after each change of the configuration.
void on_new_config(control::Node& node, std::function<void()> action);
Json describe_history(const control::Pw& pw);

// A method that has its answer at once. It refuses a parameter that it would otherwise ignore.
Method immediate(control::Node& node, Answer answer, std::vector<std::string_view> parameters = {});

Methods list_methods(asio::io_context& io, control::Node& node);
Methods event_methods(asio::io_context& io, control::Node& node);
Methods counter_methods(asio::io_context& io, control::Node& node);
Methods config_methods(asio::io_context& io, control::Node& node);
Methods capture_methods(asio::io_context& io, control::Node& node);

}  // namespace pwoam::api
