// SPDX-License-Identifier: BSD-3-Clause
// The JSON-RPC methods, on a control::Node.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/api.hpp"
#include "api/ping.hpp"
#include "api/results.hpp"
#include "api/server.hpp"
#include "control/node.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using control::Node;

// A page is built on the control thread, which must get back to the workers' reports soon.
constexpr size_t default_page_size = 250;
constexpr size_t max_page_size = 1000;
// Passing over a PW costs far less than describing it, so a sparse list looks further.
constexpr size_t positions_per_item = 16;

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

// One page of `total` positions. `add(position, items)` appends what is there, if anything.
// It covers at most `reach` positions for each item that the page may hold.
template <typename Add>
Result page(const Json& params, const char* key, size_t total, Add add, size_t reach = 1) {
    const Json cursor = params.value("cursor", Json());
    const Json limit = params.value("limit", Json());
    if (!cursor.is_null() && !cursor.is_number_unsigned()) {
        return bad_params(R"("cursor" must be the "next" of an earlier page)");
    }
    if (!limit.is_null() && (!limit.is_number_unsigned() || limit == 0)) {
        return bad_params(R"("limit" must be a positive integer)");
    }
    const size_t size =
        limit.is_null() ? default_page_size : std::min(limit.get<size_t>(), max_page_size);
    const size_t first = cursor.is_null() ? 0 : std::min(cursor.get<size_t>(), total);
    const size_t end = std::min(first + size * reach, total);
    Json items = Json::array();
    size_t position = first;
    while (position < end && items.size() < size) {
        add(position++, items);
    }
    Json result;
    result[key] = std::move(items);
    result["next"] = position < total ? Json(position) : Json();
    return result;
}

Result show_summary(Node& node, const Json&) {
    return describe(node.summary());
}

Result show_pw(Node& node, const Json& params) {
    return named_pw(node, params).map([&](const control::Pw* pw) {
        Json result = describe(node.view(*pw));
        add_defects(result, node.defects(*pw));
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

Result list_pw(Node& node, const Json& params) {
    return page(params, "pws", node.pw_count(), [&](size_t position, Json& items) {
        items.push_back(describe(node.view(node.pw_at(position))));
    });
}

Result list_bfd(Node& node, const Json& params) {
    const std::vector<control::PeerBfdView> peers = node.peer_sessions();
    const auto add = [&](size_t position, Json& items) {
        if (position < peers.size()) {
            const control::PeerBfdView& each = peers[position];
            const char* kind = each.multihop ? "multihop" : "single-hop";
            items.push_back(describe_session(each.peer, kind, each.peer, each.bfd));
            return;
        }
        const control::PwView pw = node.view(node.pw_at(position - peers.size()));
        if (pw.bfd) {
            items.push_back(describe_session(pw.name, "pw", pw.peer, *pw.bfd));
        }
        if (pw.sbfd && pw.sbfd->initiator) {
            items.push_back(describe_session(pw.name, "sbfd", pw.peer, *pw.sbfd->initiator));
        }
    };
    return page(params, "sessions", peers.size() + node.pw_count(), add);
}

template <typename View>
Json listed(const char* key, const std::vector<View>& views) {
    Json items = Json::array();
    for (const View& view : views) {
        items.push_back(describe(view));
    }
    return {{key, std::move(items)}};
}

Result list_defects(Node& node, const Json& params) {
    const Json all = params.value("all", Json(false));
    if (!all.is_boolean()) {
        return bad_params(R"("all" must be true or false)");
    }
    const auto add = [&](size_t position, Json& items) {
        const control::PwView pw = node.view(node.pw_at(position));
        if (!pw.up && (all.get<bool>() || meaning_of(pw.cause).scope == defect::Scope::pw)) {
            items.push_back(describe(pw));
        }
    };
    Result result = page(params, "pws", node.pw_count(), add, positions_per_item);
    if (result && params.value("cursor", Json()).is_null()) {
        result->update(listed("alarms", node.alarms()));
    }
    return result;
}

Result list_ac(Node& node, const Json& params) {
    const auto add = [&](size_t position, Json& items) {
        const control::Pw& pw = node.pw_at(position);
        if (const control::PwView view = node.view(pw); view.ac) {
            items.push_back(describe_circuit(view.name, *view.ac, node.defects(pw)));
        }
    };
    return page(params, "acs", node.pw_count(), add, positions_per_item);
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

Result show_ports(Node& node, const Json&) {
    return listed("ports", node.ports());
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

Result show_counters(Node& node, const Json&) {
    return describe(node.counters());
}

Result reload(Node& node, const Json&) {
    const auto changes = node.reload();
    if (changes) {
        return describe(*changes);
    }
    const control::Refusal& refusal = changes.error();
    return tl::unexpected(
        Error{refusal.bad_configuration ? ErrorCode::bad_configuration : ErrorCode::failed,
              "reload refused; nothing was changed", refusal.errors});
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
        return set_faults(node, *pw, faults);
    });
}

Result fault_clear(Node& node, const Json& params) {
    return named_pw(node, params).map([&](control::Pw* pw) {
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
    node.set_tunnel(name, *faults);
    return Json{
        {"peer", peer}, {"rx", faults->rx ? "down" : "up"}, {"tx", faults->tx ? "down" : "up"}};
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

// A method that has its answer at once. It refuses a parameter that it would otherwise ignore.
Method immediate(Node& node, Result (*answer)(Node&, const Json&),
                 std::vector<std::string_view> parameters = {}) {
    return [&node, answer, known = std::move(parameters)](const Json& params, const Reply& reply) {
        for (const auto& member : params.items()) {
            if (std::ranges::find(known, member.key()) == known.end()) {
                reply(bad_params(fmt::format("unknown parameter '{}'", printable(member.key()))));
                return;
            }
        }
        reply(answer(node, params));
    };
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

void Api::serve(Node& node) {
    server_->serve({
        {"show.summary", immediate(node, show_summary)},
        {"show.pw", immediate(node, show_pw, {"name"})},
        {"list.pw", immediate(node, list_pw, {"cursor", "limit"})},
        {"list.bfd", immediate(node, list_bfd, {"cursor", "limit"})},
        {"list.defects", immediate(node, list_defects, {"cursor", "limit", "all"})},
        {"list.ac", immediate(node, list_ac, {"cursor", "limit"})},
        {"show.ac", immediate(node, show_ac, {"name"})},
        {"show.links", immediate(node, show_links)},
        {"show.ports", immediate(node, show_ports)},
        {"show.ldp", immediate(node, show_ldp)},
        {"show.l2tp", immediate(node, show_l2tp)},
        {"clear.ldp", immediate(node, clear<config::Signalling::ldp>, {"peer"})},
        {"clear.l2tp", immediate(node, clear<config::Signalling::l2tp>, {"peer"})},
        {"show.workers", immediate(node, show_workers)},
        {"show.counters", immediate(node, show_counters)},
        {"ping", ping_method(node)},
        {"ping.stop", immediate(node, stop_ping, {"id"})},
        {"reload", immediate(node, reload)},
        {"fault.pw", immediate(node, fault_pw, {"name", "fault"})},
        {"fault.ac", immediate(node, fault_ac, {"name", "fault"})},
        {"tunnel", immediate(node, tunnel, {"peer", "state", "direction"})},
        {"fault.clear", immediate(node, fault_clear, {"name"})},
    });
}

}  // namespace pwoam::api
