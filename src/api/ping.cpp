// SPDX-License-Identifier: BSD-3-Clause
#include "api/ping.hpp"

#include <nlohmann/json.hpp>

#include "api/ping_params.hpp"
#include "control/node.hpp"
#include "control/pings.hpp"

namespace pwoam::api {
namespace {

using control::Pings;
using control::PingSetup;
using Kind = ping::Plan::Kind;

Json micros(std::optional<Duration> duration) {
    return duration ? Json(std::chrono::round<std::chrono::microseconds>(*duration).count())
                    : Json();
}

Json text_or_null(std::string_view text) {
    return text.empty() ? Json() : Json(text);
}

std::string_view name(ping::Probe::Result result) {
    switch (result) {
        case ping::Probe::Result::ok:
            return "ok";
        case ping::Probe::Result::timeout:
            return "timeout";
        case ping::Probe::Result::error:
            return "error";
        case ping::Probe::Result::sent:
            return "sent";
        case ping::Probe::Result::pending:
            break;
    }
    return "pending";
}

Json describe_path(const PingSetup& setup, uint32_t number) {
    if (!setup.steered) {
        return {{"flow_label", nullptr}, {"flow", nullptr}};
    }
    const vccv::Steering steering = setup.steering(number);
    const wire::Flow& flow = steering.flow;
    return {{"flow_label", steering.flow_label},
            {"flow",
             {{"source", to_string(flow.source)},
              {"destination", to_string(flow.destination)},
              {"protocol", flow.protocol},
              {"source_port", flow.source_port},
              {"destination_port", flow.destination_port}}}};
}

Json describe(const PingSetup& setup, const ping::Probe& probe) {
    Json json{{"sequence", probe.sequence},
              {"size", probe.size},
              {"result", name(probe.result)},
              {"rtt_us", micros(probe.round_trip)},
              {"return_code", probe.return_code ? Json(*probe.return_code) : Json()},
              {"detail", text_or_null(probe.detail)}};
    json.update(describe_path(setup, probe.flow));
    return json;
}

Json identify(const PingSetup& setup) {
    return {{"name", setup.name},
            {"type", ping_type_names[static_cast<size_t>(setup.prober.type)]}};
}

Json describe(const Pings::Started& started) {
    const ping::Plan& plan = started.setup.plan;
    Json json = identify(started.setup);
    json.update({{"id", started.id},
                 {"count", plan.count},
                 {"size", plan.size},
                 {"max_size", plan.kind == Kind::sweep ? Json(plan.max_size) : Json()},
                 {"flows", plan.kind == Kind::flows ? Json(plan.flows) : Json()},
                 {"timeout_us", micros(plan.timeout)}});
    return json;
}

Json describe(const ping::Totals& totals) {
    const auto if_timed = [&](Duration duration) {
        return totals.received == 0 ? Json() : micros(duration);
    };
    const auto failed = static_cast<double>(totals.lost + totals.errors);
    return {{"sent", totals.sent},
            {"received", totals.received},
            {"errors", totals.errors},
            {"loss_percent", failed == 0 ? 0 : 100 * failed / static_cast<double>(totals.sent)},
            {"rtt_min_us", if_timed(totals.min_round_trip)},
            {"rtt_avg_us", if_timed(totals.all_round_trips /
                                    std::max(static_cast<int64_t>(totals.received), int64_t{1}))},
            {"rtt_max_us", if_timed(totals.max_round_trip)}};
}

Json describe_sweep(const PingSetup& setup, std::optional<size_t> largest) {
    Json json{{"largest_size", nullptr},
              {"mtu", nullptr},
              {"max_size", setup.plan.max_size},
              {"configured_mtu", setup.channel.mtu}};
    if (largest) {
        json["largest_size"] = *largest;
        json["mtu"] = vccv::customer_mtu(setup.prober.path, setup.channel, *largest);
    }
    return json;
}

Json describe(const PingSetup& setup, const ping::Series& series, std::string_view stopped) {
    Json json = identify(setup);
    json.update(describe(series.totals()));
    json["stopped"] = text_or_null(stopped);
    if (setup.plan.kind == Kind::sweep) {
        json.update(describe_sweep(setup, series.largest_size()));
    } else if (setup.plan.kind == Kind::flows) {
        json["flows"] = setup.plan.flows;
        Json& failed = json["failed_flows"] = Json::array();
        for (const uint32_t flow : series.failed_flows()) {
            failed.push_back(describe_path(setup, flow));
        }
    }
    Json& probes = json["probes"] = Json::array();
    for (const ping::Probe& probe : series.probes()) {
        if (probe.result != ping::Probe::Result::pending) {
            probes.push_back(describe(setup, probe));
        }
    }
    return json;
}

}  // namespace

void start_ping(control::Node& node, control::Pw& pw, const Json& params, const Reply& reply) {
    const auto request = read_ping_request(params);
    if (!request) {
        reply(tl::unexpected(request.error()));
        return;
    }
    const bool progress = params.value("progress", Json()) == true;
    const auto on_probe = [reply, progress](const PingSetup& setup, const ping::Probe& probe) {
        if (progress) {
            reply.notify("ping.probe", describe(setup, probe));
        }
    };
    const auto on_end = [reply](const PingSetup& setup, const ping::Series& series,
                                std::string_view stopped) {
        reply(describe(setup, series, stopped));
    };
    const auto started = node.pings().start(pw, *request, {on_probe, on_end});
    if (!started) {
        reply(tl::unexpected(Error{ErrorCode::failed, started.error()}));
        return;
    }
    reply.if_abandoned(
        [&node, id = started->id] { node.pings().stop(id, "the client went away"); });
    if (progress) {
        reply.notify("ping.started", describe(*started));
    }
}

Result stop_ping(control::Node& node, const Json& params) {
    const Json id = params.value("id", Json());
    if (!id.is_number_unsigned() || id > std::numeric_limits<Pings::Id>::max()) {
        return tl::unexpected(
            Error{ErrorCode::invalid_params, R"("id" must be the one that ping.started gave)"});
    }
    return Json{{"stopped", node.pings().stop(id.get<Pings::Id>(), "interrupted")}};
}

}  // namespace pwoam::api
