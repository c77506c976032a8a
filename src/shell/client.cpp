// SPDX-License-Identifier: BSD-3-Clause
#include "shell/client.hpp"

#include <fmt/format.h>
#include <poll.h>

#include <array>
#include <cstring>
#include <nlohmann/json.hpp>

#include "api/socket_path.hpp"
#include "shell/interrupt.hpp"

namespace pwoam::shell {
namespace {

Failure to_failure(const Json& error) {
    const auto code = error.at("code").get<api::ErrorCode>();
    const bool usage =
        code == api::ErrorCode::bad_configuration || code == api::ErrorCode::invalid_params;
    return {usage ? ExitCode::usage : ExitCode::failed, error.at("message").get<std::string>(),
            error.value("data", Json::object()).value("errors", std::vector<std::string>())};
}

std::string explain(int error) {
    const bool absent = error == ENOENT || error == ECONNREFUSED;
    const char* hint = absent ? " (is it running, or on another --socket?)"
                       : error == EACCES
                           ? " (only the user who runs it may connect, and node.read_group)"
                           : "";
    return std::string(std::strerror(error)) + hint;
}

}  // namespace

Client::~Client() {
    if (socket_ >= 0) {
        close(socket_);
    }
}

Outcome<> Client::connect() {
    const auto unreachable = [&](const std::string& cause) {
        return fail(ExitCode::failed, fmt::format("cannot reach pwoamd at {}: {}", path_, cause));
    };
    const auto address = api::socket_address(path_);
    if (!address) {
        return unreachable(address.error());
    }
    socket_ = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    // Bounds both connect() and send().
    const timeval patience{.tv_sec = usual_patience.count()};
    if (socket_ < 0 ||
        setsockopt(socket_, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
        ::connect(socket_, reinterpret_cast<const sockaddr*>(&*address), sizeof *address) != 0) {
        return unreachable(explain(errno));
    }
    return {};
}

Outcome<std::string> Client::read_line(std::chrono::seconds patience) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    size_t end = input_.find('\n');
    while (end == std::string::npos) {
        if (interrupted != 0) {
            return fail(ExitCode::failed, "interrupted");
        }
        if (std::chrono::steady_clock::now() > deadline) {
            return fail(ExitCode::failed,
                        fmt::format("pwoamd did not answer within {} s", patience.count()));
        }
        // Short waits also notice a Ctrl-C that came just before poll().
        pollfd readable{.fd = socket_, .events = POLLIN};
        if (poll(&readable, 1, 200) <= 0) {
            continue;
        }
        std::array<char, 65536> buffer;
        const ssize_t size = read(socket_, buffer.data(), buffer.size());
        if (size <= 0) {
            return fail(ExitCode::failed, "pwoamd closed the connection before it answered");
        }
        input_.append(buffer.data(), size);
        end = input_.find('\n', input_.size() - size);
    }
    std::string line = input_.substr(0, end);
    input_.erase(0, end + 1);
    return line;
}

Outcome<Json> Client::read_response(std::chrono::seconds patience, const Progress& progress) {
    bool was_interrupted = false;
    while (true) {
        const auto line = read_line(patience);
        if (!line && interrupted != 0 && progress.on_interrupt && !was_interrupted) {
            was_interrupted = true;
            interrupted = 0;
            if (progress.on_interrupt()) {
                continue;
            }
        }
        if (!line) {
            return tl::unexpected(line.error());
        }
        Json message = Json::parse(*line);
        if (!message.contains("method") || !progress.on_notification) {
            // A script must still stop here.
            if (was_interrupted) {
                interrupted = 1;
            }
            return message;
        }
        progress.on_notification(message.at("method").get<std::string>(), message.at("params"));
    }
}

Outcome<Json> Client::call(std::string_view method, const Json& params,
                           std::chrono::seconds patience, const Progress& progress) {
    if (socket_ < 0) {
        if (const auto connected = connect(); !connected) {
            return tl::unexpected(connected.error());
        }
    }
    const std::string request =
        to_text({{"jsonrpc", "2.0"}, {"id", ++last_id_}, {"method", method}, {"params", params}}) +
        '\n';
    // A daemon that refuses us says why and closes, so a failed send is explained by the read.
    send(socket_, request.data(), request.size(), MSG_NOSIGNAL);
    auto response = read_response(patience, progress);
    if (!response) {
        return response;
    }
    if (response->contains("error")) {
        return tl::unexpected(to_failure(response->at("error")));
    }
    return std::move(response->at("result"));
}

Outcome<> Client::listen(
    const std::function<bool(std::string_view method, const Json& params)>& take) {
    while (interrupted == 0) {
        const auto line = read_line(std::chrono::years(100));
        if (!line) {
            return interrupted != 0 ? Outcome<>()
                                    : fail(ExitCode::failed, "pwoamd closed the connection");
        }
        const Json message = Json::parse(*line);
        if (!take(message.at("method").get<std::string>(), message.at("params"))) {
            break;
        }
    }
    return {};
}

std::string to_text(const Json& value) {
    return value.dump(-1, ' ', true, Json::error_handler_t::replace);
}

}  // namespace pwoam::shell
