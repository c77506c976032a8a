// SPDX-License-Identifier: BSD-3-Clause
// Answers GET /metrics. libmicrohttpd runs within the event loop and has no thread, so a page may
// read the node, and nothing waits for a client. prometheus-cpp's own server would block the loop
// when it stops, and give a thread to each dead client.
#pragma once

#include <tl/expected.hpp>

#include "config/model.hpp"
#include "control/event_loop.hpp"

struct MHD_Daemon;  // NOLINT(readability-identifier-naming)

namespace pwoam::api {

class MetricsHttp {
public:
    // Gives the next piece, which may be empty, or nothing at the end. It is called once in a turn
    // of the loop, and only as fast as the client reads.
    using Page = std::function<std::optional<std::string>()>;
    using MakePage = std::function<Page()>;

    // The one that is to be `replaced`, if not null, may hold the same port.
    static tl::expected<std::unique_ptr<MetricsHttp>, std::string> listen(
        asio::io_context& io, const config::Endpoint& endpoint, const MetricsHttp* replaced,
        MakePage make_page);
    ~MetricsHttp();

    const config::Endpoint& endpoint() const { return endpoint_; }

private:
    MetricsHttp(asio::io_context& io, const config::Endpoint& endpoint, MakePage make_page);
    void run();

    config::Endpoint endpoint_;
    MakePage make_page_;
    MHD_Daemon* daemon_ = nullptr;
    int socket_ = -1;  // the daemon's
    bool watching_ = false;
    std::optional<control::Watch> watch_;
    control::Timer timer_;
};

}  // namespace pwoam::api
