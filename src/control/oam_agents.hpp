// SPDX-License-Identifier: BSD-3-Clause
// All the agents as one: each call goes to those that serve the PW. OamAgent has the contracts.
#pragma once

#include "control/oam_agent.hpp"

namespace pwoam::control {

class OamAgents {
public:
    OamAgents(asio::io_context& io, datapath::Datapath& datapath, Host& host);

    void on_change(const std::function<void(Pw&)>& callback);

    tl::expected<void, std::string> prepare(const config::Config& next);
    void abandon();
    // `pws` are all the PWs.
    void apply(const config::Config& next, const Ports& ports, std::span<Pw* const> pws);

    defect::Findings findings(const Pw& pw) const;
    void act(const Pw& pw, const defect::Actions& actions);
    // Returns whether the message was of a kind that is for the agents.
    bool take(Pw& pw, const datapath::Message& message);
    // May be called in the midst of a reload.
    void link_changed(const Port& port);

    void describe(const Pw& pw, DefectsView& view) const;
    std::vector<LinkView> links() const;
    engine::Counters drops() const;

private:
    std::array<std::unique_ptr<OamAgent>, 4> agents_;
    const Ports* ports_ = nullptr;
    std::vector<const Port*> changed_ports_;  // some may have been closed since
    Timer link_timer_;
    engine::Counters untaken_;
};

}  // namespace pwoam::control
