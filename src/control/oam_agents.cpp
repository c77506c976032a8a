// SPDX-License-Identifier: BSD-3-Clause
#include "control/oam_agents.hpp"

#include <utility>

#include "control/pw.hpp"

namespace pwoam::control {

OamAgents::OamAgents(asio::io_context& io, datapath::Datapath& datapath, Host& host)
    : agents_{make_status_agent(io, datapath), make_ethernet_agent(io, datapath, host),
              make_atm_agent(io, datapath), make_frame_relay_agent(io, datapath)},
      link_timer_(io) {}

void OamAgents::on_change(const std::function<void(Pw&)>& callback) {
    for (const auto& agent : agents_) {
        agent->on_change = callback;
    }
}

tl::expected<void, std::string> OamAgents::prepare(const config::Config& next) {
    for (const auto& agent : agents_) {
        if (auto prepared = agent->prepare(next); !prepared) {
            return prepared;
        }
    }
    return {};
}

void OamAgents::abandon() {
    for (const auto& agent : agents_) {
        agent->abandon();
    }
}

void OamAgents::apply(const config::Config& next, const Ports& ports, std::span<Pw* const> pws) {
    ports_ = &ports;
    for (const auto& agent : agents_) {
        std::vector<Pw*> served;
        std::span<Pw* const> rest = pws;
        for (const config::PwGroup& group : next.pws) {
            if (agent->serves(group)) {
                served.insert(served.end(), rest.begin(), rest.begin() + group.size());
            }
            rest = rest.subspan(group.size());
        }
        agent->apply(next, ports, served);
    }
}

defect::Findings OamAgents::findings(const Pw& pw) const {
    defect::Findings findings;
    for (const auto& agent : agents_) {
        if (agent->serves(pw.group())) {
            findings |= agent->findings(pw);
        }
    }
    return findings;
}

void OamAgents::act(const Pw& pw, const defect::Actions& actions) {
    for (const auto& agent : agents_) {
        if (agent->serves(pw.group())) {
            agent->act(pw, actions);
        }
    }
}

bool OamAgents::take(Pw& pw, const datapath::Message& message) {
    const bool is_data = message.type == wire::ChannelType::data;
    if (!is_data && message.type != wire::ChannelType::pw_status) {
        return false;
    }
    for (const auto& agent : agents_) {
        if (agent->serves(pw.group()) && agent->take(pw, message)) {
            return true;
        }
    }
    ++untaken_[is_data ? Drop::no_attachment_circuit : Drop::unknown_channel_type];
    return true;
}

void OamAgents::link_changed(const Port& port) {
    changed_ports_.push_back(&port);
    link_timer_.after({}, [this] {
        const std::vector<const Port*> changed = std::exchange(changed_ports_, {});
        for (const auto& open : *ports_) {
            if (std::ranges::count(changed, open.get()) == 0) {
                continue;
            }
            for (const auto& agent : agents_) {
                agent->link_changed(*open);
            }
        }
    });
}

void OamAgents::describe(const Pw& pw, DefectsView& view) const {
    for (const auto& agent : agents_) {
        if (agent->serves(pw.group())) {
            agent->describe(pw, view);
        }
    }
}

std::vector<LinkView> OamAgents::links() const {
    std::vector<LinkView> links;
    for (const auto& agent : agents_) {
        std::ranges::move(agent->links(), std::back_inserter(links));
    }
    return links;
}

engine::Counters OamAgents::drops() const {
    engine::Counters counters = untaken_;
    for (const auto& agent : agents_) {
        agent->add_drops(counters);
    }
    return counters;
}

}  // namespace pwoam::control
