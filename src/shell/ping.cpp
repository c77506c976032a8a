// SPDX-License-Identifier: BSD-3-Clause
#include "shell/ping.hpp"

#include <fmt/format.h>

#include <charconv>
#include <nlohmann/json.hpp>
#include <ostream>

#include "pwoam/text.hpp"
#include "shell/interrupt.hpp"
#include "shell/ping_view.hpp"

namespace pwoam::shell {
namespace {

// Turns typed words into parameters, and keeps the first mistake. The daemon judges the ranges.
class Parameters {
public:
    void add(std::string_view key, const std::string& value) {
        const std::string member(key);
        if (key == "flow") {
            add_flow(words(value, 5));
        } else if (key == "sweep") {
            add_sweep(value);
        } else if (key.ends_with("_us")) {
            json_[member] = checked(parse_duration(value)) / std::chrono::microseconds(1);
        } else if (key == "name" || key == "type" || key.ends_with("_mac")) {
            json_[member] = value;
        } else {
            json_[member] = number(value);
        }
    }

    Outcome<Json> result() const {
        if (!error_.empty()) {
            return fail(ExitCode::usage, error_);
        }
        return Outcome<Json>(json_);
    }

private:
    void add_flow(const std::vector<std::string>& values) {
        const bool is_v6 = values[0].find(':') != std::string::npos;
        json_["flow"] = {{"source", values[0]},
                         {"destination", values[1]},
                         {"protocol", checked(parse_protocol(values[2], is_v6))},
                         {"source_port", number(values[3])},
                         {"destination_port", number(values[4])}};
    }

    void add_sweep(const std::string& range) {
        json_["sweep"] = true;
        if (!range.empty()) {
            const std::vector<std::string> sizes = words(range, 2);
            json_["min_size"] = number(sizes[0]);
            json_["max_size"] = number(sizes[1]);
        }
    }

    std::vector<std::string> words(const std::string& text, size_t count) {
        std::vector<std::string> found = split_words(text).value_or(std::vector<std::string>());
        if (found.size() != count) {
            note(fmt::format("'{}' is not {} plain words", printable(text), count));
            found.resize(count);
        }
        return found;
    }

    uint64_t number(const std::string& text) {
        uint64_t value = 0;
        const char* end = text.data() + text.size();
        const auto [stop, error] = std::from_chars(text.data(), end, value);
        if (error != std::errc() || stop != end) {
            note(fmt::format("'{}' is not a whole number in range", printable(text)));
        }
        return value;
    }

    template <typename Value>
    Value checked(const tl::expected<Value, std::string>& parsed) {
        if (!parsed) {
            note(parsed.error());
        }
        return parsed.value_or(Value{});
    }

    void note(std::string mistake) {
        if (error_.empty()) {
            error_ = std::move(mistake);
        }
    }

    Json json_{{"progress", true}};
    std::string error_;
};

// The daemon names a parameter as JSON does; the operator typed a keyword.
Failure in_typed_words(Failure failure) {
    for (const Term& option : ping_options()) {
        const std::string quoted = fmt::format(R"("{}")", option.key);
        if (failure.message.starts_with(quoted)) {
            failure.message.replace(0, quoted.size(), option.keywords.front());
        }
    }
    return failure;
}

// A sweep is meant to lose its longer probes.
bool succeeded(const Json& result) {
    if (result.contains("largest_size")) {
        return !result.at("largest_size").is_null() && result.at("errors") == 0 &&
               result.at("stopped").is_null();
    }
    const bool whole = result.at("stopped").is_null() ||
                       (result.at("stopped") == "interrupted" && !result.contains("flows"));
    return whole && result.at("sent") != 0 && result.at("loss_percent") == 0;
}

}  // namespace

std::vector<Term> ping_options() {
    const auto option = [](std::string_view keyword, std::string_view value, std::string_view key,
                           std::string_view help) {
        return Term{.keywords = {keyword}, .value = value, .key = key, .help = help};
    };
    return {{.keywords = {"icmp", "lsp", "sbfd"}, .key = "type", .help = "The kind of probe"},
            option("count", "N", "count", "How many probes; 5 by default"),
            option("interval", "T", "interval_us", "Between two probes; 200ms by default"),
            option("timeout", "T", "timeout_us", "For each reply; 1s by default"),
            option("size", "BYTES", "size", "Of the probe's IP packet"),
            option("tc", "N", "tc", "MPLS TC and DSCP class, 0 to 7"),
            option("reply-mode", "1..4", "reply_mode",
                   "LSP ping: 1 none, 2 and 3 UDP, 4 in the channel"),
            option("flow-label", "N", "flow_label", "Take the path of this flow label"),
            option("flow", "SRC DST PROTOCOL SPORT DPORT", "flow",
                   "Take the path of this customer flow"),
            option("src-mac", "MAC", "source_mac", "The flow's source MAC address"),
            option("dst-mac", "MAC", "destination_mac", "The flow's destination MAC address"),
            option("vlan", "N", "vlan", "The flow's VLAN"),
            option("flows", "N", "flows", "Probe many flows, and name those that fail"),
            option("sweep", "[MIN MAX]", "sweep", "Find the largest size that is answered")};
}

Outcome<ExitCode> ping(Client& daemon, const Arguments& arguments, bool json, std::ostream& out) {
    Parameters parameters;
    for (const auto& [key, value] : arguments) {
        parameters.add(key, value);
    }

    views::Ping view;
    Json id;
    const auto on_notification = [&](std::string_view method, const Json& params) {
        const bool starts = method == "ping.started";
        if (starts) {
            id = params.at("id");
        }
        if (!json) {
            out << (starts ? view.started(params) : view.probe(params)) << std::flush;
        }
    };
    // The daemon reads nothing more on this connection until the ping has ended.
    const auto on_interrupt = [&] {
        return !id.is_null() && Client(daemon.path()).call("ping.stop", {{"id", id}}).has_value();
    };
    const InterruptScope scope;
    return parameters.result()
        .and_then([&](const Json& params) {
            return daemon.call("ping", params, 2 * api::max_ping_wait + Client::usual_patience,
                               {on_notification, on_interrupt});
        })
        .map_error(in_typed_words)
        .map([&](const Json& result) {
            out << (json ? to_text(result) + '\n' : view.ended(result));
            return succeeded(result) ? ExitCode::success : ExitCode::failed;
        });
}

}  // namespace pwoam::shell
