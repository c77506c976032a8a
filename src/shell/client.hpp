// SPDX-License-Identifier: BSD-3-Clause
// A blocking JSON-RPC client. It connects at its first call.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "api/protocol.hpp"
#include "shell/failure.hpp"

namespace pwoam::shell {

using api::Json;

// What may happen while a long call runs.
struct Progress {
    std::function<void(std::string_view method, const Json& params)> on_notification;
    // At the first Ctrl-C. Returns whether to go on waiting for the result.
    std::function<bool()> on_interrupt;
};

class Client {
public:
    static constexpr std::chrono::seconds usual_patience{30};

    explicit Client(std::string socket_path) : path_(std::move(socket_path)) {}
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    // The method's result. `patience` is for each line from the daemon. After a failure, use a new
    // Client.
    Outcome<Json> call(std::string_view method, const Json& params,
                       std::chrono::seconds patience = usual_patience,
                       const Progress& progress = {});

    // After a call that starts a stream: passes on each notification, until `take` returns false
    // or Ctrl-C is pressed.
    Outcome<> listen(const std::function<bool(std::string_view method, const Json& params)>& take);

    const std::string& path() const { return path_; }

private:
    Outcome<> connect();
    Outcome<Json> read_response(std::chrono::seconds patience, const Progress& progress);
    Outcome<std::string> read_line(std::chrono::seconds patience);

    std::string path_;
    int socket_ = -1;
    std::string input_;
    unsigned last_id_ = 0;
};

// One line of ASCII, whatever bytes the strings hold.
std::string to_text(const Json& value);

}  // namespace pwoam::shell
