// SPDX-License-Identifier: BSD-3-Clause
// The JSON-RPC methods, on a control::Node.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/api.hpp"
#include "api/methods.hpp"
#include "api/ping.hpp"
#include "api/results.hpp"
#include "api/server.hpp"
#include "control/config_store.hpp"
#include "control/events.hpp"
#include "control/node.hpp"
#include "control/pw.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {

using control::Node;

tl::unexpected<Error> bad_params(std::string message) {
    return tl::unexpected(Error{ErrorCode::invalid_params, std::move(message)});
}

tl::unexpected<Error> not_found(std::string_view message) {
    return tl::unexpected(Error{ErrorCode::not_found, printable(message)});
}

tl::expected<control::Pw*, Error> named_pw(Node& node, const Json& params) {
    const Json name = params.value("name", Json());
    if (!name.is_string()) {
        return bad_params(R"("name" must be a string)");
    }
    const auto& text = name.get_ref<const std::string&>();
    if (control::Pw* pw = node.find_pw(text)) {
        return pw;
    }
    return not_found(fmt::format("no pseudowire named '{}'", text));
}

tl::expected<void, Error> only_parameters(const Json& params,
                                          const std::vector<std::string_view>& known) {
    for (const auto& member : params.items()) {
        if (std::ranges::find(known, member.key()) == known.end()) {
            return bad_params(fmt::format("unknown parameter '{}'", printable(member.key())));
        }
    }
    return {};
}

void on_new_config(Node& node, std::function<void()> action) {
    node.add_follower({.prepare = [](const auto&) { return tl::expected<void, std::string>(); },
                       .commit = std::move(action),
                       .abandon = [] {}});
}

Method immediate(Node& node, Answer answer, std::vector<std::string_view> parameters) {
    return [&node, answer = std::move(answer), known = std::move(parameters)](const Json& params,
                                                                              const Reply& reply) {
        reply(only_parameters(params, known).and_then([&] { return answer(node, params); }));
    };
}

namespace {

Result show_summary(Node& node, const Json&) {
    return describe(node.summary());
}

Result show_pw(Node& node, const Json& params) {
    return named_pw(node, params).map([&](const control::Pw* pw) {
        Json result = describe(node.view(*pw));
        add_defects(result, node.defects(*pw));
        result["history"] = describe_history(*pw);
        const engine::SessionCounters counts = node.packet_counts(*pw);
        result["counters"] = {{"data_rx", counts.data_rx},
                              {"data_tx", counts.data_tx},
                              {"unadvertised", counts.unadvertised},
                              {"too_long", counts.too_long}};
        if (Json& bfd = result["bfd"]; !bfd.is_null()) {
            bfd["rx_packets"] = counts.bfd_rx;
            bfd["tx_packets"] = counts.bfd_tx;
        }
        return result;
    });
}

template <typename View>
Json listed(const char* key, const std::vector<View>& views) {
    Json items = Json::array();
    for (const View& view : views) {
        items.push_back(describe(view));
    }
    return {{key, std::move(items)}};
}

Result show_ac(Node& node, const Json& params) {
    return named_pw(node, params).and_then([&](const control::Pw* pw) -> Result {
        const control::PwView view = node.view(*pw);
        if (!view.ac) {
            return not_found(fmt::format("pseudowire '{}' has no circuit", view.name));
        }
        const control::DefectsView defects = node.defects(*pw);
        Json result = describe_circuit(view.name, *view.ac, defects);
        result["oam"] = describe_oam(defects);
        return result;
    });
}

Result show_links(Node& node, const Json&) {
    return listed("links", node.links());
}

Result show_ldp(Node& node, const Json&) {
    return listed("peers", node.ldp_peers());
}

Result show_l2tp(Node& node, const Json&) {
    return listed("peers", node.l2tp_peers());
}

template <config::Signalling Protocol>
Result clear(Node& node, const Json& params) {
    const Json peer = params.value("peer", Json());
    if (!peer.is_string()) {
        return bad_params(R"("peer" must be a string)");
    }
    const auto& text = peer.get_ref<const std::string&>();
    if (!node.clear(Protocol, text)) {
        const char* title = Protocol == config::Signalling::ldp ? "LDP" : "L2TPv3";
        return not_found(fmt::format("no {} peer named '{}'", title, text));
    }
    return Json{{"peer", peer}};
}

Result show_workers(Node& node, const Json&) {
    Json workers = Json::array();
    for (const control::WorkerView& worker : node.workers()) {
        workers.push_back(describe(worker, workers.size()));
    }
    return Json{{"workers", workers}};
}

Result reload(Node& node, const Json&) {
    const auto changes = node.reload();
    if (changes) {
        Json result = describe(*changes);
        if (const auto& warnings = node.store().reload_warnings(); !warnings.empty()) {
            result["warnings"] = warnings;
        }
        return result;
    }
    const control::Refusal& refusal = changes.error();
    return tl::unexpected(
        Error{refusal.bad_configuration ? ErrorCode::bad_configuration : ErrorCode::failed,
              "reload refused; nothing was changed", refusal.errors});
}

void record_fault(Node& node, const control::Pw& pw, std::string_view state,
                  std::string_view what) {
    node.events().record(control::EventKind::fault, pw.name(), state, what);
}

template <typename Faults>
Json set_faults(Node& node, control::Pw& pw, Faults faults) {
    node.set_faults(pw, faults);
    const control::PwView view = node.view(pw);
    return {{"name", view.name}, {"faults", describe_faults(view)}};
}

Result fault_pw(Node& node, const Json& params) {
    const Json fault = params.value("fault", Json());
    if (fault != "drop-tx" && fault != "drop-rx") {
        return bad_params(R"("fault" must be "drop-tx" or "drop-rx")");
    }
    return named_pw(node, params).map([&](control::Pw* pw) {
        engine::Faults faults = node.view(*pw).faults;
        (fault == "drop-tx" ? faults.drop_tx : faults.drop_rx) = true;
        record_fault(node, *pw, "set", "injected " + fault.get<std::string>());
        return set_faults(node, *pw, faults);
    });
}

Result fault_ac(Node& node, const Json& params) {
    const Json fault = params.value("fault", Json());
    if (fault != "forward" && fault != "reverse") {
        return bad_params(R"("fault" must be "forward" or "reverse")");
    }
    return named_pw(node, params).map([&](control::Pw* pw) {
        control::CircuitFaults faults = node.view(*pw).circuit_faults;
        (fault == "forward" ? faults.forward : faults.reverse) = true;
        record_fault(node, *pw, "set", "injected ac-" + fault.get<std::string>());
        return set_faults(node, *pw, faults);
    });
}

Result fault_clear(Node& node, const Json& params) {
    return named_pw(node, params).map([&](control::Pw* pw) {
        record_fault(node, *pw, "cleared", "injected faults removed");
        node.set_faults(*pw, control::CircuitFaults{});
        return set_faults(node, *pw, engine::Faults{});
    });
}

Result tunnel(Node& node, const Json& params) {
    const Json peer = params.value("peer", Json());
    const Json state = params.value("state", Json());
    const Json direction = params.value("direction", Json());
    if (!peer.is_string()) {
        return bad_params(R"("peer" must be a string)");
    }
    if (state != "down" && state != "up") {
        return bad_params(R"("state" must be "down" or "up")");
    }
    if (!direction.is_null() && direction != "rx" && direction != "tx") {
        return bad_params(R"("direction" must be "rx" or "tx", or be left out for both)");
    }
    const auto& name = peer.get_ref<const std::string&>();
    auto faults = node.tunnel(name);
    if (!faults) {
        return not_found(fmt::format("no peer named '{}'", name));
    }
    faults->rx = direction == "tx" ? faults->rx : state == "down";
    faults->tx = direction == "rx" ? faults->tx : state == "down";
    node.events().record(control::EventKind::tunnel, name, faults->rx || faults->tx ? "down" : "up",
                         fmt::format("reported: rx {}, tx {}", faults->rx ? "down" : "up",
                                     faults->tx ? "down" : "up"));
    node.set_tunnel(name, *faults);
    return Json{
        {"peer", peer}, {"rx", faults->rx ? "down" : "up"}, {"tx", faults->tx ? "down" : "up"}};
}

void add_version(Methods& methods, Node& node) {
    Method& method = methods["version"];
    Json version{{"api", api_version}, {"version", PWOAM_VERSION}, {"methods", Json::array()}};
    for (const auto& each : methods) {
        version["methods"].push_back(each.first);
    }
    method = immediate(node, [version](Node&, const Json&) -> Result { return version; });
}

Method ping_method(Node& node) {
    return [&node](const Json& params, const Reply& reply) {
        if (const auto pw = named_pw(node, params)) {
            start_ping(node, **pw, params, reply);
        } else {
            reply(tl::unexpected(pw.error()));
        }
    };
}

// A method is refused to the read group unless it is named here. These change nothing and send no
// packet. The configuration's text is left out, as its file is private and it has L2TPv3's cookies.
Methods for_readers(asio::io_context& io, Node& node, const Methods& all) {
    // Lists of their own, so that their sorted ones never end an operator's.
    Methods own_lists = list_methods(io, node);
    Methods allowed;
    for (const char* name : {"list.pw", "list.bfd", "list.ac", "list.defects", "complete"}) {
        allowed.insert(own_lists.extract(name));
    }
    for (const char* name :
         {"version", "show.summary", "show.pw", "show.ac", "show.links", "show.ldp", "show.l2tp",
          "show.workers", "show.counters", "show.ports", "show.history", "list.events", "subscribe",
          "config.status", "config.keys"}) {
        allowed[name] = all.at(name);
    }
    return allowed;
}

}  // namespace

tl::expected<std::unique_ptr<Api>, std::string> Api::listen(asio::io_context& io,
                                                            const std::string& path) {
    return Server::listen(io, path).map([](std::unique_ptr<Server> server) {
        return std::unique_ptr<Api>(new Api(std::move(server)));
    });
}

Api::Api(std::unique_ptr<Server> server) : server_(std::move(server)) {}

Api::~Api() = default;

tl::expected<void, std::string> Api::serve(asio::io_context& io, Node& node) {
    const auto prepare = [this](const config::Config& next) {
        return server_->prepare_read_group(next.node.read_group)
            .map_error([](const std::string& cause) { return "node.read_group: " + cause; });
    };
    if (auto prepared = prepare(node.config()); !prepared) {
        return prepared;
    }
    server_->commit_read_group();
    node.add_follower({.prepare = prepare,
                       .commit = [this] { server_->commit_read_group(); },
                       .abandon = [this] { server_->abandon_read_group(); }});

    Methods methods{
        {"show.summary", immediate(node, show_summary)},
        {"show.pw", immediate(node, show_pw, {"name"})},
        {"show.ac", immediate(node, show_ac, {"name"})},
        {"show.links", immediate(node, show_links)},
        {"show.ldp", immediate(node, show_ldp)},
        {"show.l2tp", immediate(node, show_l2tp)},
        {"clear.ldp", immediate(node, clear<config::Signalling::ldp>, {"peer"})},
        {"clear.l2tp", immediate(node, clear<config::Signalling::l2tp>, {"peer"})},
        {"show.workers", immediate(node, show_workers)},
        {"ping", ping_method(node)},
        {"ping.stop", immediate(node, stop_ping, {"id"})},
        {"reload", immediate(node, reload)},
        {"fault.pw", immediate(node, fault_pw, {"name", "fault"})},
        {"fault.ac", immediate(node, fault_ac, {"name", "fault"})},
        {"tunnel", immediate(node, tunnel, {"peer", "state", "direction"})},
        {"fault.clear", immediate(node, fault_clear, {"name"})},
    };
    for (const auto part :
         {list_methods, event_methods, counter_methods, config_methods, capture_methods}) {
        methods.merge(part(io, node));
    }
    add_version(methods, node);
    Methods read_only = for_readers(io, node, methods);
    server_->serve(std::move(methods), std::move(read_only));
    return {};
}

}  // namespace pwoam::api
