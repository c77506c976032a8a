// SPDX-License-Identifier: BSD-3-Clause
#include "api/server.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <asio/io_context.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read_until.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <nlohmann/json.hpp>
#include <optional>

#include "api/access.hpp"
#include "api/socket_path.hpp"
#include "control/socket_file.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using Protocol = asio::local::stream_protocol;

tl::unexpected<Error> error(ErrorCode code, std::string message) {
    return tl::unexpected(Error{code, std::move(message)});
}

std::string to_text(const Json& message) {
    return message.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string response(const Json& id, Result result) {
    Json message{{"jsonrpc", "2.0"}, {"id", id}};
    if (result) {
        message["result"] = std::move(*result);
    } else {
        const Error& failure = result.error();
        message["error"] = {{"code", failure.code}, {"message", failure.message}};
        if (!failure.details.empty()) {
            message["error"]["data"]["errors"] = failure.details;
        }
    }
    return to_text(message);
}

Result parse(std::string_view line) {
    bool too_deep = false;
    const auto within_depth = [&](int depth, Json::parse_event_t, const Json&) {
        too_deep |= depth > max_request_depth;
        return !too_deep;
    };
    try {
        Json value = Json::parse(line, within_depth);
        if (too_deep) {
            return error(ErrorCode::invalid_request,
                         fmt::format("the request nests deeper than {}", max_request_depth));
        }
        return value;
    } catch (const Json::exception& failure) {
        // What follows quotes the request, which may hold a secret.
        const std::string_view cause = failure.what();
        return error(ErrorCode::parse_error, printable(cause.substr(0, cause.find("; last read"))));
    }
}

// JSON-RPC 2.0 section 4.
std::optional<std::string> why_invalid(const Json& request) {
    if (!request.is_object()) {
        return "a request must be an object";
    }
    if (request.value("jsonrpc", Json()) != "2.0") {
        return R"("jsonrpc" must be "2.0")";
    }
    if (!request.value("method", Json()).is_string()) {
        return R"("method" must be a string)";
    }
    if (const Json id = request.value("id", Json()); id.is_structured() || id.is_boolean()) {
        return R"("id" must be a string, a number or null)";
    }
    if (request.contains("params") && !request["params"].is_structured()) {
        return R"("params" must be an object)";
    }
    return std::nullopt;
}

void call(const Methods& methods, const Json& request, const Reply& reply) {
    const auto& name = request["method"].get_ref<const std::string&>();
    const auto method = methods.find(name);
    const Json params = request.value("params", Json::object());
    if (method == methods.end()) {
        reply(error(ErrorCode::method_not_found, "no method named '" + printable(name) + "'"));
    } else if (params.is_array() && !params.empty()) {
        reply(error(ErrorCode::invalid_params, "parameters are given by name, in an object"));
    } else {
        try {
            method->second(params.empty() ? Json::object() : params, reply);
        } catch (const std::exception& failure) {
            // A failed request must not take the sessions down with it.
            reply(error(ErrorCode::internal_error, printable(failure.what())));
        }
    }
}

// Kept alive by its one pending step: a read, a write, or the Reply that a method holds.
class Connection : public std::enable_shared_from_this<Connection> {
public:
    Connection(Protocol::socket socket, const Methods& methods)
        : socket_(std::move(socket)), methods_(methods) {}

    void read_line() {
        asio::async_read_until(socket_, asio::dynamic_buffer(input_, max_request_bytes), '\n',
                               [self = shared_from_this()](std::error_code failure, size_t size) {
                                   self->on_read(failure, size);
                               });
    }

    void refuse(ErrorCode code, std::string message) {
        write(response(nullptr, error(code, std::move(message))) + '\n', &Connection::close);
    }

    // Also ends the call that is under way.
    void disconnect() {
        abandon();
        close();
    }

    void close() {
        std::error_code ignored;
        std::ignore = socket_.close(ignored);
        on_sent_ = {};
    }

private:
    using Step = void (Connection::*)();

    void on_read(std::error_code failure, size_t size) {
        if (!socket_.is_open()) {
            return;
        }
        if (failure == asio::error::not_found) {
            refuse(ErrorCode::invalid_request,
                   fmt::format("the request is longer than {} bytes", max_request_bytes));
        } else if (!failure || (failure == asio::error::eof && !input_.empty())) {
            const std::string line = input_.substr(0, failure ? input_.size() : size);
            input_.erase(0, line.size());
            on_line(line);
        }
    }

    void on_line(const std::string& line) {
        if (line.find_first_not_of(" \t\r\n") == std::string::npos) {
            read_line();
            return;
        }
        Result parsed = parse(line);
        if (!parsed) {
            write(response(nullptr, std::move(parsed)) + '\n', &Connection::read_line);
            return;
        }
        is_batch_ = parsed->is_array() && !parsed->empty();
        requests_ = is_batch_ ? std::move(*parsed) : Json::array({std::move(*parsed)});
        started_ = finished_ = answered_ = 0;
        next_request();
    }

    void next_request() {
        if (started_ == requests_.size()) {
            write(answered_ == 0 ? "" : is_batch_ ? "]\n" : "\n", &Connection::read_line);
            return;
        }
        const Json& request = requests_[started_++];
        if (auto cause = why_invalid(request)) {
            finish(Json(), error(ErrorCode::invalid_request, std::move(*cause)));
            return;
        }
        std::optional<Json> id;
        if (request.contains("id")) {
            id.emplace(request["id"]);
        }
        const auto self = shared_from_this();
        call(methods_, request,
             {.finish = [self, id](Result result) { self->finish(id, std::move(result)); },
              .notify = std::bind_front(&Connection::notify, self),
              .if_abandoned = std::bind_front(&Connection::if_abandoned, self),
              .when_sent = std::bind_front(&Connection::when_sent, self),
              .start_stream = std::bind_front(&Connection::start_stream, self, id)});
    }

    void notify(std::string_view method, const Json& params) {
        if (!is_batch_ && finished_ != started_) {
            write(to_text({{"jsonrpc", "2.0"}, {"method", method}, {"params", params}}) + '\n',
                  nullptr);
        }
    }

    void when_sent(std::function<void()> action) {
        if (finished_ != started_ && socket_.is_open()) {
            on_sent_ = std::move(action);
            write("", nullptr);
        }
    }

    // The request stays unfinished, so no other is read.
    bool start_stream(const std::optional<Json>& id, Json result) {
        if (!is_batch_ && id) {
            write(response(*id, std::move(result)) + '\n', nullptr);
        }
        return !is_batch_;
    }

    // A client that only shuts down its sending side still gets its answer.
    void if_abandoned(std::function<void()> action) {
        on_abandoned_ = std::move(action);
        if (std::exchange(awaits_hang_up_, true)) {
            return;
        }
        socket_.async_wait(Protocol::socket::wait_error,
                           [weak = weak_from_this()](std::error_code failure) {
                               if (const auto self = weak.lock(); self && !failure) {
                                   self->abandon();
                               }
                           });
    }

    void abandon() {
        awaits_hang_up_ = false;
        if (const auto action = std::exchange(on_abandoned_, {}); action && socket_.is_open()) {
            close();
            action();
        }
    }

    // A request with no id is a notification, and gets no answer.
    void finish(const std::optional<Json>& id, Result result) {
        if (finished_ == started_ || !socket_.is_open()) {
            return;
        }
        ++finished_;
        on_abandoned_ = {};
        on_sent_ = {};
        std::string text;
        if (id) {
            text = !is_batch_ ? "" : answered_ == 0 ? "[" : ",";
            text += response(*id, std::move(result));
            ++answered_;
        }
        write(std::move(text), &Connection::next_request);
    }

    // `then`, if not null, follows once all that is queued has been written.
    void write(std::string text, Step then) {
        queued_ = queued_.empty() ? std::move(text) : std::move(queued_) + text;
        after_writing_ = then;
        if (!std::exchange(writing_, true)) {
            write_queued();
        }
    }

    // Even an empty write completes through the io_context, which gives other clients their turn.
    void write_queued() {
        output_ = std::exchange(queued_, {});
        asio::async_write(socket_, asio::buffer(output_),
                          [self = shared_from_this()](std::error_code failure, size_t) {
                              if (!failure && self->socket_.is_open()) {
                                  self->on_written();
                              } else {
                                  self->disconnect();
                              }
                          });
    }

    void on_written() {
        writing_ = !queued_.empty();
        if (writing_) {
            write_queued();
        } else if (const Step step = std::exchange(after_writing_, nullptr)) {
            (this->*step)();
        } else if (const auto action = std::exchange(on_sent_, {})) {
            action();
        }
    }

    Protocol::socket socket_;
    const Methods& methods_;  // the listener's; valid while the socket is open
    std::string input_;
    std::string output_;  // being written
    std::string queued_;
    bool writing_ = false;
    Step after_writing_ = nullptr;
    std::function<void()> on_abandoned_;
    std::function<void()> on_sent_;
    bool awaits_hang_up_ = false;
    Json requests_;  // of the current line
    bool is_batch_ = false;
    size_t started_ = 0;
    size_t finished_ = 0;
    size_t answered_ = 0;
};

// The folder of the default path need not exist. One that is made here goes away again.
class SocketFolder {
public:
    explicit SocketFolder(const std::string& socket_path) {
        const size_t slash = socket_path.rfind('/');
        if (socket_path == default_socket_path() && slash != std::string::npos &&
            mkdir(socket_path.substr(0, slash).c_str(), 0700) == 0) {
            created_ = socket_path.substr(0, slash);
            // Whatever the umask, a read group must reach the socket, whose own mode guards it.
            if (created_ != fallback_socket_folder()) {
                chmod(created_.c_str(), 0711);
            }
        }
    }
    SocketFolder(const SocketFolder&) = delete;
    SocketFolder& operator=(const SocketFolder&) = delete;

    ~SocketFolder() {
        if (!created_.empty()) {
            rmdir(created_.c_str());
        }
    }

private:
    std::string created_;
};

}  // namespace

void Reply::operator()(Result result) const {
    finish(std::move(result));
}

class Server::Listener : public std::enable_shared_from_this<Listener> {
public:
    explicit Listener(asio::io_context& io) : acceptor_(io), retry_(io) {}

    ~Listener() {
        operators_.for_each(&Connection::close);
        readers_.for_each(&Connection::close);
    }

    tl::expected<void, std::string> listen(const std::string& path) {
        folder_.emplace(path);
        if (const auto address = socket_address(path); !address) {
            return tl::unexpected(address.error());
        }
        std::error_code failure;
        if (acceptor_.open(Protocol(), failure)) {
            return tl::unexpected(failure.message());
        }
        return file_.listen(acceptor_.native_handle(), path);
    }

    void serve(Methods methods, Methods for_readers) {
        for (const auto& [name, method] : methods) {
            for_readers.try_emplace(name, [name = name](const Json&, const Reply& reply) {
                reply(error(ErrorCode::not_permitted,
                            fmt::format("permission denied: your access is read-only, and {} is "
                                        "for root and the daemon's user",
                                        name)));
            });
        }
        operators_.methods = std::move(methods);
        readers_.methods = std::move(for_readers);
        accept();
    }

    tl::expected<void, std::string> prepare_read_group(std::optional<uint32_t> group) {
        prepared_group_ = group;
        return group == read_group_ ? tl::expected<void, std::string>()
                                    : file_.open_to(group).or_else(
                                          [this](const std::string&) { abandon_read_group(); });
    }

    void commit_read_group() {
        if (std::exchange(read_group_, prepared_group_) == prepared_group_) {
            return;
        }
        readers_.for_each(&Connection::disconnect);
        if (const auto folder =
                read_group_ ? folder_closed_to(*read_group_, file_.path()) : std::nullopt) {
            spdlog::warn("node.read_group: the mode of {} does not let group {} reach the socket",
                         printable(*folder), read_group_.value_or(0));
        }
    }

    // Should this fail, admit() still turns the other group away.
    void abandon_read_group() {
        if (std::exchange(prepared_group_, read_group_) != read_group_) {
            std::ignore = file_.open_to(read_group_);
        }
    }

private:
    struct Clients {
        void for_each(void (Connection::*action)()) const {
            for (const auto& client : connections) {
                if (const auto connection = client.lock()) {
                    (connection.get()->*action)();
                }
            }
        }

        size_t most = 0;
        std::string_view title;
        Methods methods;
        std::vector<std::weak_ptr<Connection>> connections;
    };

    void accept() {
        acceptor_.async_accept(
            [weak = weak_from_this()](std::error_code failure, Protocol::socket socket) {
                const auto self = weak.lock();
                if (self && failure) {
                    self->accept_later();
                } else if (self) {
                    self->admit(std::move(socket));
                    self->accept();
                }
            });
    }

    // With no descriptor to spare, an immediate retry would spin.
    void accept_later() {
        retry_.expires_after(std::chrono::milliseconds(100));
        retry_.async_wait([weak = weak_from_this()](std::error_code) {
            if (const auto self = weak.lock()) {
                self->accept();
            }
        });
    }

    void admit(Protocol::socket socket) {
        const Access access = access_of(socket.native_handle(), read_group_);
        auto& [most, title, methods, connections] = access == Access::full ? operators_ : readers_;
        std::erase_if(connections, [](const auto& client) { return client.expired(); });
        const auto connection = std::make_shared<Connection>(std::move(socket), methods);
        if (access == Access::none) {
            connection->refuse(ErrorCode::not_permitted,
                               "permission denied: the socket is for root, the daemon's user and "
                               "node.read_group");
            return;
        }
        if (connections.size() >= most) {
            connection->refuse(ErrorCode::too_many_clients,
                               fmt::format("the daemon already has {} {}", most, title));
            return;
        }
        connections.push_back(connection);
        connection->read_line();
    }

    Protocol::acceptor acceptor_;
    std::optional<SocketFolder> folder_;
    control::SocketFile file_;
    asio::steady_timer retry_;
    Clients operators_{max_clients, "clients"};
    Clients readers_{max_readers, "read-only clients"};
    std::optional<uint32_t> read_group_;
    std::optional<uint32_t> prepared_group_;
};

tl::expected<std::unique_ptr<Server>, std::string> Server::listen(asio::io_context& io,
                                                                  const std::string& path) {
    auto listener = std::make_shared<Listener>(io);
    if (const auto listening = listener->listen(path); !listening) {
        return tl::unexpected(
            fmt::format("cannot listen on {}: {}", printable(path), listening.error()));
    }
    return std::unique_ptr<Server>(new Server(std::move(listener)));
}

Server::~Server() = default;

void Server::serve(Methods methods, Methods for_readers) {
    listener_->serve(std::move(methods), std::move(for_readers));
}

tl::expected<void, std::string> Server::prepare_read_group(std::optional<uint32_t> group) {
    return listener_->prepare_read_group(group);
}

void Server::commit_read_group() {
    listener_->commit_read_group();
}

void Server::abandon_read_group() {
    listener_->abandon_read_group();
}

}  // namespace pwoam::api
