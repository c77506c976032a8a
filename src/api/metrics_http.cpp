// SPDX-License-Identifier: BSD-3-Clause
#include "api/metrics_http.hpp"

#include <microhttpd.h>
#include <spdlog/spdlog.h>

#include <system_error>
#include <utility>

#include "control/socket_address.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

constexpr unsigned most_clients = 32;
constexpr unsigned idle_seconds = 10;
constexpr size_t block_bytes = 32'768;

void set_option(int socket, int level, int option, bool on) {
    const int value = on ? 1 : 0;
    setsockopt(socket, level, option, &value, sizeof value);
}

// The port is shared with `replaced`, or -1, only for the moment of binding: 127.0.0.1 can then
// give way to 0.0.0.0, while a second daemon is still refused.
tl::expected<int, std::string> open_socket(const config::Endpoint& endpoint, int replaced) {
    const control::SocketAddress address(endpoint.address, endpoint.port);
    const int listener =
        socket(address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        return tl::unexpected(std::generic_category().message(errno));
    }
    const auto share = [&](bool on) {
        if (replaced >= 0) {
            set_option(replaced, SOL_SOCKET, SO_REUSEPORT, on);
            set_option(listener, SOL_SOCKET, SO_REUSEPORT, on);
        }
    };
    set_option(listener, SOL_SOCKET, SO_REUSEADDR, true);
    if (endpoint.address.is_v6) {
        set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, false);
    }
    share(true);
    const bool listens =
        bind(listener, address.get(), address.size) == 0 && listen(listener, SOMAXCONN) == 0;
    const int failure = errno;
    share(false);
    if (!listens) {
        close(listener);
        return tl::unexpected(std::generic_category().message(failure));
    }
    return listener;
}

struct Body {
    MetricsHttp::Page page;
    std::string piece;
    size_t sent = 0;
};

// Zero has the library call again in its next run.
ssize_t read_body(void* context, uint64_t /*position*/, char* buffer, size_t room) {
    Body& body = *static_cast<Body*>(context);
    if (body.sent == body.piece.size()) {
        try {
            auto piece = body.page();
            if (!piece) {
                return MHD_CONTENT_READER_END_OF_STREAM;
            }
            body.piece = std::move(*piece);
            body.sent = 0;
        } catch (const std::exception& failure) {
            // A failed scrape must not take the sessions down with it.
            spdlog::error("a scrape failed: {}", printable(failure.what()));
            return MHD_CONTENT_READER_END_WITH_ERROR;
        }
    }
    const size_t size = body.piece.copy(buffer, room, body.sent);
    body.sent += size;
    return static_cast<ssize_t>(size);
}

// The connection is closed afterwards, so that a scraper holds no place between its scrapes.
MHD_Result respond(MHD_Connection* connection, unsigned status, MHD_Response* response) {
    if (response == nullptr) {
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    MHD_add_response_header(response, "Connection", "close");
    MHD_add_response_header(response, "Allow", "GET, HEAD");
    const MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

MHD_Result answer(void* make_page, MHD_Connection* connection, const char* url, const char* method,
                  const char* /*version*/, const char* /*upload*/, size_t* /*upload_size*/,
                  void** /*state*/) {
    const auto refuse = [&](unsigned status) {
        std::string text = "pwoamd answers only GET /metrics\n";
        return respond(
            connection, status,
            MHD_create_response_from_buffer(text.size(), text.data(), MHD_RESPMEM_MUST_COPY));
    };
    if (std::string_view(url) != "/metrics") {
        return refuse(MHD_HTTP_NOT_FOUND);
    }
    if (const std::string_view verb = method; verb != "GET" && verb != "HEAD") {
        return refuse(MHD_HTTP_METHOD_NOT_ALLOWED);
    }
    auto* body = new Body{(*static_cast<MetricsHttp::MakePage*>(make_page))()};
    MHD_Response* response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, block_bytes, read_body, body,
                                          [](void* done) { delete static_cast<Body*>(done); });
    if (response == nullptr) {
        delete body;
    }
    return respond(connection, MHD_HTTP_OK, response);
}

}  // namespace

MetricsHttp::MetricsHttp(asio::io_context& io, const config::Endpoint& endpoint, MakePage make_page)
    : endpoint_(endpoint), make_page_(std::move(make_page)), timer_(io) {}

MetricsHttp::~MetricsHttp() {
    watch_.reset();
    if (daemon_ != nullptr) {
        MHD_stop_daemon(daemon_);
    }
}

tl::expected<std::unique_ptr<MetricsHttp>, std::string> MetricsHttp::listen(
    asio::io_context& io, const config::Endpoint& endpoint, const MetricsHttp* replaced,
    MakePage make_page) {
    const bool same_port = replaced != nullptr && replaced->endpoint_.port == endpoint.port;
    const auto listener = open_socket(endpoint, same_port ? replaced->socket_ : -1);
    if (!listener) {
        return tl::unexpected(listener.error());
    }
    std::unique_ptr<MetricsHttp> http(new MetricsHttp(io, endpoint, std::move(make_page)));
    http->socket_ = *listener;
    http->daemon_ =
        MHD_start_daemon(MHD_USE_EPOLL, 0, nullptr, nullptr, answer, &http->make_page_,
                         MHD_OPTION_LISTEN_SOCKET, *listener, MHD_OPTION_CONNECTION_LIMIT,
                         most_clients, MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds, MHD_OPTION_END);
    if (http->daemon_ == nullptr) {
        close(*listener);
        return tl::unexpected<std::string>("the HTTP server did not start");
    }
    http->watch_.emplace(io,
                         MHD_get_daemon_info(http->daemon_, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    http->timer_.after({}, [&started = *http] { started.run(); });
    return http;
}

void MetricsHttp::run() {
    const auto clients = [this] {
        return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)->num_connections;
    };
    const bool was_full = clients() >= most_clients;
    MHD_run(daemon_);
    // With no descriptor for a waiting client, the listener stays readable, and watching it spins.
    const int spare = dup(socket_);
    if (spare < 0) {
        timer_.after(std::chrono::milliseconds(100), [this] { run(); });
        return;
    }
    close(spare);
    if (!std::exchange(watching_, true)) {
        watch_->once_readable([this] {
            watching_ = false;
            run();
        });
    }
    MHD_UNSIGNED_LONG_LONG delay_ms = 0;
    // The library listens again only in the run after the one that made room.
    if ((was_full && clients() < most_clients) || MHD_get_timeout(daemon_, &delay_ms) == MHD_YES) {
        timer_.after(std::chrono::milliseconds(delay_ms), [this] { run(); });
    }
}

}  // namespace pwoam::api
