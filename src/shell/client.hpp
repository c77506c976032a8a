// SPDX-License-Identifier: BSD-3-Clause
// A blocking JSON-RPC client. It connects at its first call.
#pragma once

#include <chrono>
#include <string>

#include "api/protocol.hpp"
#include "shell/failure.hpp"

namespace pwoam::shell {

using api::Json;

class Client {
public:
    static constexpr std::chrono::seconds usual_patience{30};

    explicit Client(std::string socket_path) : path_(std::move(socket_path)) {}
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    // The method's result. After a failure, use a new Client.
    Outcome<Json> call(std::string_view method, const Json& params,
                       std::chrono::seconds patience = usual_patience);

private:
    Outcome<> connect();
    Outcome<std::string> read_line(std::chrono::seconds patience);

    std::string path_;
    int socket_ = -1;
    std::string input_;
    unsigned last_id_ = 0;
};

// One line of ASCII, whatever bytes the strings hold.
std::string to_text(const Json& value);

}  // namespace pwoam::shell
