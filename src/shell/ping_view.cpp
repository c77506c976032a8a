// SPDX-License-Identifier: BSD-3-Clause
#include "shell/ping_view.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "pwoam/text.hpp"
#include "shell/table.hpp"

namespace pwoam::shell::views {
namespace {

using api::Json;

constexpr size_t marks_per_line = 70;

int64_t number(const Json& object, const char* key) {
    return object.at(key).get<int64_t>();
}

std::string text(const Json& object, const char* key) {
    return printable(object.at(key).get<std::string>());
}

std::string duration(const Json& object, const char* key) {
    return format_duration(std::chrono::microseconds(number(object, key)));
}

std::string counted(int64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string error_of(const Json& probe) {
    const Json& code = probe.at("return_code");
    return (code.is_null() ? "" : fmt::format("return code {}: ", code.get<int>())) +
           text(probe, "detail");
}

std::string distinct_errors(const Json& probes) {
    std::set<std::string> lines;
    for (const Json& probe : probes) {
        if (probe.at("result") == "error") {
            lines.insert("Error: " + error_of(probe) + '\n');
        }
    }
    return fmt::format("{}", fmt::join(lines, ""));
}

std::string totals(const Json& result) {
    const Json& probes = result.at("probes");
    if (!probes.empty() && probes.front().at("result") == "sent") {
        return fmt::format("{} sent; reply mode 1 asks for no replies\n", number(result, "sent"));
    }
    const int64_t errors = number(result, "errors");
    std::string lines =
        fmt::format("{} sent, {} received, {}{:.4g}% loss\n", number(result, "sent"),
                    number(result, "received"), errors == 0 ? "" : counted(errors, "error") + ", ",
                    result.at("loss_percent").get<double>());
    if (number(result, "received") > 0) {
        lines +=
            fmt::format("Round trip min/avg/max: {} / {} / {}\n", duration(result, "rtt_min_us"),
                        duration(result, "rtt_avg_us"), duration(result, "rtt_max_us"));
    }
    return lines;
}

std::string sweep_verdict(const Json& result) {
    if (result.at("largest_size").is_null()) {
        return "No size got a good reply\n";
    }
    const bool is_exact = result.at("largest_size") != result.at("max_size") &&
                          result.at("stopped").is_null() && result.at("errors") == 0;
    const int64_t mtu = number(result, "mtu");
    const int64_t configured = number(result, "configured_mtu");
    return fmt::format("Largest probe answered: {} bytes{}\nCustomer MTU: {}{} bytes, {} {}\n",
                       number(result, "largest_size"), is_exact ? "" : "; no limit was found",
                       is_exact ? "" : "at least ", mtu,
                       mtu >= configured ? "enough for the configured"
                       : is_exact        ? "LESS than the configured"
                                         : "with a configured",
                       configured);
}

std::string flows_verdict(const Json& result) {
    const Json& failed = result.at("failed_flows");
    const int64_t flows = number(result, "flows");
    if (failed.empty()) {
        return result.at("stopped").is_null() ? fmt::format("{0} of {0} flows answered\n", flows)
                                              : "No flow had used up its tries\n";
    }
    if (std::ssize(failed) == flows && flows > 1) {
        return fmt::format("All {} flows failed: the fault is common to them, or on the way back\n",
                           flows);
    }
    std::vector<Row> rows;
    for (const Json& each : failed) {
        const Json& flow = each.at("flow");
        rows.push_back({text(flow, "source"), text(flow, "destination"), flow.at("protocol").dump(),
                        flow.at("source_port").dump(), flow.at("destination_port").dump(),
                        each.at("flow_label").dump()});
    }
    Table table({{"Source"},
                 {"Destination"},
                 {"Protocol", Column::right},
                 {"Src port", Column::right},
                 {"Dst port", Column::right},
                 {"Flow label", Column::right}});
    return fmt::format("{} of {} failed:\n{}", failed.size(), counted(flows, "flow"),
                       table.format(std::move(rows)));
}

}  // namespace

std::string Ping::started(const Json& plan) {
    const bool sweeps = !plan.at("max_size").is_null();
    uses_marks_ = sweeps || !plan.at("flows").is_null();
    const std::string probes = uses_marks_ && !sweeps ? counted(number(plan, "flows"), "flow")
                                                      : counted(number(plan, "count"), "probe");
    const std::string what =
        sweeps ? fmt::format("{} to {} bytes", number(plan, "size"), number(plan, "max_size"))
               : fmt::format("{}, {} bytes", probes, number(plan, "size"));
    return fmt::format("Ping {} ({}): {}, timeout {}\n{}", text(plan, "name"), text(plan, "type"),
                       what, duration(plan, "timeout_us"),
                       uses_marks_ ? "(! reply, . timeout, E error)\n" : "");
}

std::string Ping::probe(const Json& ended_probe) {
    const std::string result = text(ended_probe, "result");
    if (uses_marks_) {
        const char mark = result == "ok" ? '!' : result == "error" ? 'E' : '.';
        return fmt::format("{}{}", mark, ++marks_ % marks_per_line == 0 ? "\n" : "");
    }
    std::string outcome = result;
    if (result == "ok") {
        outcome = "reply in " + duration(ended_probe, "rtt_us");
    } else if (result == "error") {
        outcome = fmt::format("error after {}, {}", duration(ended_probe, "rtt_us"),
                              error_of(ended_probe));
    }
    return fmt::format("seq {}: {}\n", number(ended_probe, "sequence"), outcome);
}

std::string Ping::ended(const Json& result) const {
    std::string lines = marks_ % marks_per_line == 0 ? "" : "\n";
    if (!result.at("stopped").is_null()) {
        lines += "Stopped: " + text(result, "stopped") + '\n';
    }
    if (uses_marks_) {
        lines += distinct_errors(result.at("probes"));
    }
    // A sweep's loss is its own doing.
    if (result.contains("largest_size")) {
        return lines + sweep_verdict(result);
    }
    return lines + totals(result) + (result.contains("flows") ? flows_verdict(result) : "");
}

}  // namespace pwoam::shell::views
