// SPDX-License-Identifier: BSD-3-Clause
// pwoamd: reads the arguments and the configuration, then runs the node until it is told to stop.
#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <CLI/CLI.hpp>
#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <filesystem>

#include "api/api.hpp"
#include "api/metrics.hpp"
#include "api/socket_path.hpp"
#include "config/file.hpp"
#include "config/load.hpp"
#include "control/logging.hpp"
#include "control/node.hpp"
#include "daemon/supervisor.hpp"
#include "pwoam/text.hpp"

namespace pwoam {
namespace {

constexpr int exit_failed = 1;
constexpr int exit_usage = 2;

struct Options {
    std::string config_path;
    std::string socket_path = api::default_socket_path();
    bool check_only = false;
    std::vector<std::string> eal_arguments;
};

// The error is the exit code, which is 0 after --help.
tl::expected<Options, int> parse_arguments(int argc, char** argv) {
    Options options;
    char** const separator = std::find(argv, argv + argc, std::string_view("--"));
    options.eal_arguments.assign(std::min(separator + 1, argv + argc), argv + argc);

    CLI::App app("Verifies pseudowires with VCCV, on DPDK.", "pwoamd");
    app.add_option("--config", options.config_path, "The configuration, in TOML")
        ->type_name("FILE")
        ->required();
    app.add_option("--socket", options.socket_path, "The socket for pwoamctl")
        ->type_name("PATH")
        ->capture_default_str();
    app.add_flag("--check", options.check_only, "Check the configuration and exit");
    app.set_version_flag("--version", "pwoamd " PWOAM_VERSION);
    app.footer("Arguments after -- go to DPDK's EAL. SIGHUP reloads; SIGTERM stops cleanly.");
    try {
        app.parse(static_cast<int>(separator - argv), argv);
    } catch (const CLI::ParseError& error) {
        return tl::unexpected(app.exit(error) == 0 ? 0 : exit_usage);
    }
    return options;
}

void handle_signals(asio::io_context& io, asio::signal_set& signals, Supervisor& supervisor) {
    signals.async_wait([&](const asio::error_code& error, int signal) {
        if (error) {
            return;
        }
        if (signal == SIGHUP) {
            supervisor.reload();
            handle_signals(io, signals, supervisor);
        } else {
            io.stop();
        }
    });
}

// After a fault in the midst of running, the workers may still poll, so nothing can be unwound.
[[noreturn]] void give_up(const std::exception& error) {
    spdlog::critical("{}", printable(error.what()));
    control::stop_logging();
    std::_Exit(exit_failed);
}

int run(const Options& options, std::string config_bytes, config::Config config) {
    asio::io_context io(1);
    asio::signal_set signals(io, SIGTERM, SIGINT, SIGHUP);
    auto api = api::Api::listen(io, options.socket_path);
    if (!api) {
        spdlog::error("{}", api.error());
        return exit_failed;
    }
    const auto started =
        control::Node::start(io, std::move(config), std::filesystem::absolute(options.config_path),
                             std::move(config_bytes), options.eal_arguments);
    if (!started) {
        for (const std::string& error : started.error().errors) {
            spdlog::error("{}", error);
        }
        return started.error().bad_configuration ? exit_usage : exit_failed;
    }
    control::Node& node = **started;
    try {
        auto metrics = api::Metrics::start(io, node);
        const auto serving = metrics.and_then([&](const auto&) { return (*api)->serve(io, node); });
        if (!serving) {
            spdlog::error("{}", serving.error());
            node.shut_down();
            return exit_failed;
        }
        Supervisor supervisor(io, node);
        handle_signals(io, signals, supervisor);
        spdlog::info("pwoamd {} is ready on {}; PWs: {}", PWOAM_VERSION,
                     printable(options.socket_path), node.pw_count());
        io.run();
        spdlog::info("stopping");
        supervisor.stopping();
        api->reset();
        metrics->reset();
        if (node.end_signalling()) {
            io.restart();
            io.run_for(std::chrono::milliseconds(100));
        }
        node.shut_down();
    } catch (const std::exception& error) {
        give_up(error);
    }
    return 0;
}

// Each LDP peer takes a socket, and the usual soft limit of 1,024 is only for the sake of select().
void allow_all_descriptors() {
    if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int check_and_run(const Options& options) {
    auto bytes = config::read_file(options.config_path);
    if (!bytes) {
        fmt::print(stderr, "{}\n",
                   to_string(config::Error{.file = options.config_path, .cause = bytes.error()}));
        return exit_usage;
    }
    auto config = config::load_text(*bytes, options.config_path);
    if (!config) {
        for (const config::Error& error : config.error()) {
            fmt::print(stderr, "{}\n", to_string(error));
        }
        return exit_usage;
    }
    if (options.check_only) {
        fmt::print("{}: ok\n", printable(options.config_path));
        return 0;
    }
    allow_all_descriptors();
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size fails a save, not the daemon
    control::start_logging(config->node);
    const int code = run(options, std::move(*bytes), std::move(*config));
    control::stop_logging();
    return code;
}

}  // namespace
}  // namespace pwoam

int main(int argc, char** argv) {
    try {
        const auto options = pwoam::parse_arguments(argc, argv);
        return options ? pwoam::check_and_run(*options) : options.error();
    } catch (const std::exception& error) {
        pwoam::give_up(error);
    }
}
