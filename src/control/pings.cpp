// SPDX-License-Identifier: BSD-3-Clause
#include "control/pings.hpp"

#include <fmt/format.h>

#include <random>

#include "control/ping_periodic.hpp"
#include "control/ping_run.hpp"
#include "control/ping_setup.hpp"
#include "control/pws.hpp"
#include "pwoam/ping/responder.hpp"

namespace pwoam::control {

struct Pings::Parts {
    Parts(asio::io_context& context, Pws& all_pws)
        : io(context), pws(all_pws), periodic(context, all_pws) {}

    Drop receive(Pw* pw, const datapath::Message& message) {
        const ping::Received received = ping::read(message.type, message.bytes);
        if (const auto* drop = std::get_if<Drop>(&received)) {
            return *drop;
        }
        if (const auto* answer = std::get_if<ping::Answer>(&received)) {
            return take(*answer, pw, message.received) ? Drop::none : Drop::stray_ping_reply;
        }
        if (pw == nullptr) {
            return Drop::bad_ping;
        }
        const vccv::Path& path = pw->profile().path;
        const auto* echo = std::get_if<ping::IcmpRequest>(&received);
        const auto response = echo != nullptr
                                  ? respond(*echo, path)
                                  : respond(std::get<ping::LspRequest>(received), path,
                                            identity_of(node, *pw), directory, ntp_now());
        if (!response) {
            return response.error();
        }
        if (!response->packet.empty()) {
            send(*pw, *response);
        }
        return Drop::none;
    }

    bool take(const ping::Answer& answer, const Pw* pw, Time received) {
        if (answer.id.handle >= PeriodicPings::min_handle) {
            return periodic.take(answer, pw);
        }
        const auto run = runs.find(static_cast<Id>(answer.id.handle));
        return run != runs.end() && run->second.take(answer, pw, received);
    }

    void send(Pw& pw, const ping::Response& response) {
        std::optional<vccv::Steering> steering;
        if (response.dscp) {
            steering = vccv::steering_for(pw.profile().path, pw.profile().channel.oam_flow);
            steering->dscp = *response.dscp;
            steering->tc = *response.dscp >> 3;
        }
        pws.send(pw, response.type, response.packet, steering, response.routed);
    }

    bool end(Id id, std::string_view stopped) {
        const auto run = runs.extract(id);
        if (run) {
            run.mapped().report_end(stopped);
        }
        return !run.empty();
    }

    void forget(const Pw& pw) {
        periodic.remove(pw);
        for (auto each = runs.begin(); each != runs.end();) {
            const auto& [id, run] = *each++;
            if (&run.pw() == &pw) {
                end(id, "the pseudowire was removed or rebuilt");
            }
        }
    }

    asio::io_context& io;
    Pws& pws;
    config::Node node;
    ping::Directory directory;
    PeriodicPings periodic;
    std::map<Id, PingRun> runs;  // the ID is the probes' handle
    Id last_id = static_cast<Id>(std::random_device()());
    std::array<uint64_t, drop_count> drops{};
};

Pings::Pings(asio::io_context& io, Pws& pws) : parts_(std::make_unique<Parts>(io, pws)) {
    pws.on_message = [this](Pw* pw, const datapath::Message& message) {
        if (const Drop drop = parts_->receive(pw, message); drop != Drop::none) {
            ++parts_->drops[static_cast<size_t>(drop)];
        }
    };
    pws.on_start = [this](Pw& pw) { parts_->periodic.add(pw); };
    pws.on_stop = [this](const Pw& pw) { parts_->forget(pw); };
}

Pings::~Pings() {
    parts_->pws.on_message = [](Pw*, const datapath::Message&) {};
    parts_->pws.on_start = [](Pw&) {};
    parts_->pws.on_stop = [](const Pw&) {};
}

void Pings::apply(const config::Config& config) {
    parts_->node = config.node;
    parts_->directory = {};
    for (const config::PwGroup& group : config.pws) {
        const config::Peer& peer = config.peers[group.peer];
        if (!vccv::is_l2tp(peer.psn)) {
            parts_->directory.add(identity_of(config.node, peer, group), group.size());
        }
    }
    parts_->periodic.apply(config);
}

tl::expected<Pings::Started, std::string> Pings::start(Pw& pw, const PingRequest& request,
                                                       PingObserver observer) {
    Parts& parts = *parts_;
    if (!pw.is_installed()) {
        return tl::unexpected("the pseudowire is not set up: " + parts.pws.view(pw).reason);
    }
    if (parts.runs.size() >= max_running) {
        return tl::unexpected(fmt::format("{} pings are running already", max_running));
    }
    const auto begin = [&](const PingSetup& setup) {
        Id& id = parts.last_id;
        do {
            ++id;
        } while (id == 0 || parts.runs.contains(id));
        parts.runs.try_emplace(id, parts.io, parts.pws, pw, id, setup, std::move(observer),
                               [&parts, id] { parts.end(id, ""); });
        return Started{id, setup};
    };
    return set_up_ping(parts.node, pw, request, parts.pws.max_message_size()).map(begin);
}

bool Pings::stop(Id id, std::string_view reason) {
    return parts_->end(id, reason);
}

const std::array<uint64_t, drop_count>& Pings::drops() const {
    return parts_->drops;
}

}  // namespace pwoam::control
