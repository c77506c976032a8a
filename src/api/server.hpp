// SPDX-License-Identifier: BSD-3-Clause
// JSON-RPC 2.0 on a Unix socket, one JSON text per line. Everything runs on the io_context's one
// thread. A client's next request is read once its last answer is written, so a client that does
// not read costs the memory of one call's output and delays only itself.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "api/protocol.hpp"

namespace asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace pwoam::api {

inline constexpr size_t max_request_bytes = size_t{64} * 1024;
inline constexpr int max_request_depth = 16;
inline constexpr size_t max_clients = 128;
// Read-only clients are counted apart, so that they cannot shut an operator out.
inline constexpr size_t max_readers = 32;

struct Error {
    ErrorCode code = ErrorCode::failed;
    std::string message;
    std::vector<std::string> details;  // sent as data.errors
};

using Result = tl::expected<Json, Error>;

// A method's way back to its client. All of it is harmless after the client or the server has gone.
struct Reply {
    // To be called once, now or later.
    void operator()(Result result) const;

    std::function<void(Result)> finish;
    // Sends a notification ahead of the result, except in a batch, whose answers share one line.
    std::function<void(std::string_view method, const Json& params)> notify;
    // Takes what to do if the client closes its socket before the result.
    std::function<void(std::function<void()>)> if_abandoned;
    // Takes what to do once the client's socket has taken all that was sent so far. A method that
    // notifies only then costs bounded memory, however slowly its client reads.
    std::function<void(std::function<void()>)> when_sent;
    // Answers, and from then on keeps the connection for notifications alone. In a batch it does
    // nothing and returns false.
    std::function<bool(Json result)> start_stream;
};

// `params` is an object, valid during the call.
using Method = std::function<void(const Json& params, Reply reply)>;
using Methods = std::map<std::string, Method>;

class Server {
public:
    // Clients can connect from now on, and wait for serve().
    static tl::expected<std::unique_ptr<Server>, std::string> listen(asio::io_context& io,
                                                                     const std::string& path);
    // Disconnects every client and removes the socket.
    ~Server();

    // Root and our own user get `methods`; the read group gets `for_readers` and nothing else.
    void serve(Methods methods, Methods for_readers = {});

    // Opens the socket's file to the group, or to none. Its members are still turned away.
    tl::expected<void, std::string> prepare_read_group(std::optional<uint32_t> group);
    // Admits the prepared group, and disconnects the readers of another.
    void commit_read_group();
    void abandon_read_group();

private:
    class Listener;
    explicit Server(std::shared_ptr<Listener> listener) : listener_(std::move(listener)) {}

    std::shared_ptr<Listener> listener_;
};

}  // namespace pwoam::api
