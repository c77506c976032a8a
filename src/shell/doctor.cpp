// SPDX-License-Identifier: BSD-3-Clause
// Prints the checks of the host, and of the way to the daemon.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <nlohmann/json.hpp>
#include <ostream>

#include "pwoam/text.hpp"
#include "shell/host_checks.hpp"
#include "shell/table.hpp"
#include "shell/tools.hpp"

namespace pwoam::shell {
namespace {

constexpr std::array<std::string_view, 3> level_names{"ok", "advice", "problem"};

// Learns the workers' CPUs on the way.
HostCheck check_socket(Client& daemon, Host& host) {
    const std::string& path = daemon.path();
    const auto answer = daemon.call("show.workers", Json::object(), std::chrono::seconds(5));
    if (answer) {
        host.daemon_runs = true;
        for (const Json& worker : answer->at("workers")) {
            if (!worker.at("cpu").is_null()) {
                host.workers.insert(worker.at("cpu").get<unsigned>());
            }
        }
        return {"socket", HostCheck::ok, "pwoamd answers at " + path};
    }
    const int error = access(path.c_str(), W_OK) == 0 ? 0 : errno;
    if (error == ENOENT) {
        return {"socket", HostCheck::ok, "no pwoamd runs at " + path};
    }
    if (error == EACCES) {
        return {"socket",
                HostCheck::problem,
                "this user may not use " + path,
                {"Run pwoamctl as root, or as the daemon's user."}};
    }
    return {"socket",
            HostCheck::problem,
            answer.error().message,
            {"See the daemon's log, and start it again:", "  systemctl restart pwoamd"}};
}

size_t count(const std::vector<HostCheck>& checks, HostCheck::Level level) {
    return static_cast<size_t>(std::ranges::count(checks, level, &HostCheck::level));
}

std::string as_json(const std::vector<HostCheck>& checks) {
    Json list = Json::array();
    for (const HostCheck& check : checks) {
        list.push_back({{"check", check.name},
                        {"level", level_names[check.level]},
                        {"found", check.found},
                        {"changes", check.changes}});
    }
    return to_text({{"checks", list},
                    {"advice", count(checks, HostCheck::advice)},
                    {"problems", count(checks, HostCheck::problem)}}) +
           '\n';
}

std::string as_text(const std::vector<HostCheck>& checks) {
    std::string text;
    for (const HostCheck& check : checks) {
        text += fmt::format("{:9}{:14}{}\n", level_names[check.level], check.name,
                            wrap(printable(check.found), 23));
        // Never folded, so that a command can be pasted.
        for (const std::string& change : check.changes) {
            text += fmt::format("{:11}{}\n", "", printable(change));
        }
    }
    return text + fmt::format("\nProblems: {}. Advice: {}.\n", count(checks, HostCheck::problem),
                              count(checks, HostCheck::advice));
}

}  // namespace

Outcome<> doctor(Context& context, const Arguments& arguments) {
    Host host;
    std::optional<HostCheck> socket;
    if (arguments.contains("root")) {
        host.root = arguments.at("root");
        if (access((host.root / "sys").c_str(), X_OK) != 0) {
            return fail(ExitCode::usage,
                        "root: there is no folder " + (host.root / "sys").string());
        }
    } else {
        socket = check_socket(context.daemon, host);
    }
    if (arguments.contains("cpus")) {
        host.workers = parse_cpus(arguments.at("cpus")).value_or(CpuSet{});
        if (host.workers.empty()) {
            return fail(ExitCode::usage, fmt::format("cpus: '{}' is not a list such as 2,4-5",
                                                     arguments.at("cpus")));
        }
    }
    std::vector<HostCheck> checks = check_host(host);
    if (socket) {
        checks.push_back(*socket);
    }
    context.out << (context.json ? as_json(checks) : as_text(checks));
    if (count(checks, HostCheck::problem) != 0) {
        context.verdict = ExitCode::failed;
    }
    return {};
}

}  // namespace pwoam::shell
