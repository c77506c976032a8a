// SPDX-License-Identifier: BSD-3-Clause
// What the engine passes to the slow path: pings, their replies, and PW status messages.
#include "pwoam/ping/prober.hpp"
#include "pwoam/ping/responder.hpp"
#include "pwoam/vccv/status_messages.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace ping;
using wire::ChannelType;

constexpr std::array types{ChannelType::ipv4, ChannelType::ipv6, ChannelType::sbfd,
                           ChannelType::pw_status};
constexpr uint8_t unmended = 4;

Identity identity(uint8_t local, uint8_t peer, bool v6) {
    const auto address = [](uint8_t host, bool is_v6) {
        return wire::IpAddress::from(test::address(host, is_v6));
    };
    return {.router_id = address(local, false),
            .local = address(local, v6),
            .peer = address(peer, v6),
            .pw_id = 7,
            .pw_type = 5,
            .attachments = Attachments{{1, {9}}, {1, {0, 0, 0, local}}, {1, {0, 0, 0, peer}}}};
}

vccv::Path path_of(const Identity& pw) {
    return {.local_address = pw.local, .peer_address = pw.peer};
}

tl::expected<Response, Drop> answer(const Received& received, bool v6) {
    const Identity pw = identity(1, 2, v6);
    if (const auto* request = std::get_if<IcmpRequest>(&received)) {
        return respond(*request, path_of(pw));
    }
    if (const auto* request = std::get_if<LspRequest>(&received)) {
        Directory all;
        all.add(pw, 10);
        return respond(*request, path_of(pw), pw, all, 1);
    }
    return Response{};
}

void run(const Script& script) {
    vccv::StatusExchange exchange;
    exchange.configure(30s, true);
    exchange.set_status(1);
    Time now = start;
    for (Step step : script.steps) {
        const ChannelType type = types[step.control % types.size()];
        now += step.wait;
        if (type == ChannelType::pw_status) {
            exchange.advance(now);
            require(exchange.deadline() > now, "no timer stays due");
            if (const auto message = vccv::parse_status(step.bytes)) {
                exchange.receive(*message, now);
            }
            continue;
        }
        if ((step.control & unmended) == 0) {
            mend_ip(step.bytes);
        }
        const auto response = answer(read(type, step.bytes), script.has(0));
        require(response || response.error() != Drop::none, "a refusal has a counter");
        if (response && !response->packet.empty()) {
            const Received echoed = read(response->type, response->packet);
            const Drop* drop = std::get_if<Drop>(&echoed);
            require(std::holds_alternative<Answer>(echoed) ||
                        (drop != nullptr && *drop == Drop::stray_ping_reply),
                    "our reply is well formed, and is no request");
        }
    }
}

std::vector<Script> seeds() {
    std::vector<Script> all;
    for (const bool v6 : {false, true}) {
        const Identity pw = identity(2, 1, v6);
        const std::vector<Prober> probers{
            {.type = Type::icmp},
            {.type = Type::sbfd, .target = 7},
            {.type = Type::sbfd, .target = 7, .raw = true},
            {.type = Type::lsp, .fec = pw.fec128()},
            {.type = Type::lsp, .fec = pw.fec129(), .reply_mode = lsp::ReplyMode::udp},
            {.type = Type::lsp, .fec = pw.static_fec(), .router_alert = true}};
        for (Prober prober : probers) {
            prober.path = path_of(pw);
            const auto control = static_cast<uint8_t>(prober.raw ? 2 : int{v6});
            const Octets request = octets(prober.request({1, 1}, prober.min_padded_size() + 4, 1));
            all.push_back({v6, {{control, request}}});
            if (const auto reply = answer(read(prober.channel_type(), request), v6)) {
                all.push_back({v6, {{control, octets(reply->packet)}}});
            }
        }
    }
    all.push_back({0,
                   {{3, octets(vccv::write_status({1, 30s}))},
                    {3, octets(vccv::write_status({1, 60s, true})), 1s}}});
    return all;
}

}  // namespace

const Target ping_target{"ping", run, seeds};

}  // namespace pwoam::fuzz
