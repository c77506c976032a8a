// SPDX-License-Identifier: BSD-3-Clause
// Streams a PW's OAM frames. The client writes the file.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/methods.hpp"
#include "control/captures.hpp"
#include "control/node.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using control::Captures;

constexpr uint32_t usual_count = 100;

tl::expected<uint32_t, Error> read_count(const Json& params) {
    for (const auto& member : params.items()) {
        if (member.key() != "name" && member.key() != "count") {
            return bad_params(fmt::format("unknown parameter '{}'", printable(member.key())));
        }
    }
    const Json count = params.value("count", Json(usual_count));
    if (!count.is_number_unsigned() || count == 0 || count > Captures::max_frames) {
        return bad_params(
            fmt::format("count must be a whole number from 1 to {}", Captures::max_frames));
    }
    return count.get<uint32_t>();
}

Json describe(const Captures::Frame& frame) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string hex;
    hex.reserve(2 * frame.bytes.size());
    for (const uint8_t byte : frame.bytes) {
        hex += digits[byte >> 4];
        hex += digits[byte & 15];
    }
    Json json;
    json["time_ns"] = frame.unix_time.count();
    json["direction"] = frame.sent ? "tx" : "rx";
    json["hex"] = std::move(hex);
    return json;
}

void capture(control::Node& node, const Json& params, const Reply& reply) {
    const auto count = read_count(params);
    const auto pw = count.and_then([&](uint32_t) { return named_pw(node, params); });
    if (!pw) {
        reply(tl::unexpected(pw.error()));
        return;
    }
    const Json& name = params.at("name");
    const auto on_frames = [reply](std::span<const Captures::Frame> frames,
                                   Captures::Totals totals) {
        Json batch{{"lost", totals.lost}, {"frames", Json::array()}};
        for (const Captures::Frame& frame : frames) {
            batch["frames"].push_back(describe(frame));
        }
        reply.notify("capture.frames", batch);
    };
    const auto on_end = [reply, name](Captures::Totals totals, std::string_view stopped) {
        reply(Json{{"name", name},
                   {"frames", totals.frames},
                   {"lost", totals.lost},
                   {"stopped", stopped.empty() ? Json() : Json(stopped)}});
    };
    const auto started = node.captures().start(**pw, *count, {on_frames, on_end});
    if (!started) {
        reply(tl::unexpected(Error{ErrorCode::failed, started.error()}));
        return;
    }
    reply.if_abandoned(
        [&node, id = *started] { node.captures().stop(id, "the client went away"); });
    reply.notify("capture.started", {{"name", name}, {"count", *count}});
}

}  // namespace

Methods capture_methods(asio::io_context& /*io*/, control::Node& node) {
    return {{"capture",
             [&node](const Json& params, const Reply& reply) { capture(node, params, reply); }}};
}

}  // namespace pwoam::api
