// SPDX-License-Identifier: BSD-3-Clause
#include "api/metrics.hpp"

#include <spdlog/spdlog.h>

#include "api/metrics_http.hpp"
#include "api/metrics_scrape.hpp"

namespace pwoam::api {
namespace {

class FollowingMetrics final : public Metrics {
public:
    FollowingMetrics(asio::io_context& io, control::Node& node)
        : io_(io), source_{node, std::chrono::system_clock::now() - node.summary().uptime} {}

    tl::expected<void, std::string> prepare(const config::Config& next) {
        if (!next.metrics) {
            return {};
        }
        const config::Endpoint wanted{next.metrics->address, next.metrics->port};
        if (serving_ && serving_->endpoint() == wanted) {
            prepared_ = serving_;
            return {};
        }
        auto opened = MetricsHttp::listen(io_, wanted, serving_.get(), [this] {
            return [scrape = std::make_shared<Scrape>(source_)] { return scrape->next(); };
        });
        if (!opened) {
            return tl::unexpected(fmt::format("metrics.listen: cannot listen on {}: {}",
                                              to_string(wanted), opened.error()));
        }
        prepared_ = std::move(*opened);
        return {};
    }

    void commit() {
        ++source_.configuration;
        if (prepared_ && prepared_ != serving_) {
            spdlog::info("metrics are at http://{}/metrics", to_string(prepared_->endpoint()));
        }
        serving_ = std::move(prepared_);
    }

    void abandon() { prepared_.reset(); }

private:
    asio::io_context& io_;
    ScrapeSource source_;
    std::shared_ptr<MetricsHttp> serving_;
    std::shared_ptr<MetricsHttp> prepared_;
};

}  // namespace

tl::expected<std::unique_ptr<Metrics>, std::string> Metrics::start(asio::io_context& io,
                                                                   control::Node& node) {
    auto metrics = std::make_unique<FollowingMetrics>(io, node);
    if (const auto prepared = metrics->prepare(node.config()); !prepared) {
        return tl::unexpected(prepared.error());
    }
    metrics->commit();
    node.add_follower({.prepare = std::bind_front(&FollowingMetrics::prepare, metrics.get()),
                       .commit = std::bind_front(&FollowingMetrics::commit, metrics.get()),
                       .abandon = std::bind_front(&FollowingMetrics::abandon, metrics.get())});
    return metrics;
}

}  // namespace pwoam::api
