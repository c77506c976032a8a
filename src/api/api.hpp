// SPDX-License-Identifier: BSD-3-Clause
// The control socket, as the daemon sees it.
#pragma once

#include <memory>
#include <string>
#include <tl/expected.hpp>

namespace asio {
class io_context;  // NOLINT(readability-identifier-naming)
}
namespace pwoam::control {
class Node;
}

namespace pwoam::api {

class Server;

class Api {
public:
    // Takes the socket, or says why it cannot. Clients wait until serve().
    static tl::expected<std::unique_ptr<Api>, std::string> listen(asio::io_context& io,
                                                                  const std::string& path);
    // Disconnects every client and removes the socket. `io` must still exist.
    ~Api();

    // `node` must exist whenever `io` runs. Fails if the read group cannot be let in.
    tl::expected<void, std::string> serve(asio::io_context& io, control::Node& node);

private:
    explicit Api(std::unique_ptr<Server> server);

    std::unique_ptr<Server> server_;
};

}  // namespace pwoam::api
