// SPDX-License-Identifier: BSD-3-Clause
// The pseudowires: their lifecycle.
#pragma once

#include "control/defect_mapper.hpp"

namespace pwoam::control {

class Pws {
public:
    Pws(asio::io_context& io, datapath::Datapath& datapath, Profiles& profiles, Sessions& sessions,
        Host& host, Signallers signallers, OamAgents& agents, DefectMapper& mapper);

    // The previous plan's configuration must still exist, and this one's, with its ports, must
    // until the next call. The signallers have been prepared for it.
    Changes apply(const Planner& plan);

    size_t size() const { return list_.size(); }
    const Pw& operator[](size_t index) const { return *list_[index]; }
    Pw* find(std::string_view name);
    PwView view(const Pw& pw) const { return pw.view(*plan_); }

    void set_faults(Pw& pw, engine::Faults faults);
    void set_faults(Pw& pw, CircuitFaults faults);
    void set_ping_finding(Pw& pw, std::optional<defect::Finding> finding);

    // Sends a message on the PW's control channel or, if `routed`, by IP routing. The PW is
    // installed.
    void send(const Pw& pw, wire::ChannelType type, wire::Bytes message,
              const std::optional<vccv::Steering>& steering, bool routed);
    size_t max_message_size() const { return datapath_.largest_mtu(); }
    // Takes at once what the workers have queued.
    void poll() { sessions_.poll(); }

    // The PW is null for a message that came outside any.
    std::function<void(Pw*, const datapath::Message&)> on_message;
    // After signalling, between reloads, has had a PW installed.
    std::function<void(Pw&)> on_start;
    // Before a PW is taken off its worker.
    std::function<void(const Pw&)> on_stop;

private:
    // Returns whether anything about the PW changed.
    bool carry_over(Pw& pw, const config::Peer& peer, const config::PwGroup& group,
                    uint32_t member);
    void start(Pw& pw);
    void stop(Pw& pw);
    void bind(Pw& pw, const signalling::Binding& binding);
    // Nothing while the PW cannot run.
    std::optional<SessionSpec> spec_of(const Pw& pw);
    // Updates the PW's session, or ends one that cannot become `spec`. Returns whether it did
    // either.
    bool adjust(Pw& pw, const std::optional<SessionSpec>& spec, bool linger);
    void install(Pw& pw, const SessionSpec& spec);
    void install_awaiting();

    datapath::Datapath& datapath_;
    Profiles& profiles_;
    Sessions& sessions_;
    Host& host_;
    Signallers signallers_;
    DefectMapper& mapper_;
    std::optional<Planner> plan_;
    // Spares a million members of one static group a look-up each. Empty between reloads.
    std::pair<const config::PwGroup*, Profiles::Handle> latest_static_;
    std::vector<Pw*> awaiting_install_;
    Timer install_timer_;
    std::vector<Pw*> list_;
    std::unordered_map<std::string_view, std::unique_ptr<Pw>> by_name_;
};

}  // namespace pwoam::control
