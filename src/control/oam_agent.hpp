// SPDX-License-Identifier: BSD-3-Clause
// A protocol that finds causes of defects and tells of them: a circuit's native OAM, or status
// messages. It decides nothing. It reports what it sees, and sends what it is told to.
#pragma once

#include <span>
#include <tl/expected.hpp>

#include "control/ports.hpp"

namespace pwoam::control {

class Host;
class Pw;

class OamAgent {
public:
    virtual ~OamAgent() = default;

    // The calls that name a PW come only for the groups that an agent serves.
    virtual bool serves(const config::PwGroup& group) const = 0;

    // Does all that can fail, such as opening sockets, and disturbs nothing that runs. Either
    // apply() or abandon() follows.
    virtual tl::expected<void, std::string> prepare(const config::Config& /*next*/) { return {}; }
    virtual void abandon() {}
    // `pws` are all that it now serves, in the order of the configuration; those of the last call
    // may be gone, and must not be touched. A circuit that stays the same keeps its state, so a
    // reload neither raises nor clears an alarm. `next`, `ports` and the PWs last until the next
    // call. act() follows for each PW.
    virtual void apply(const config::Config& next, const Ports& ports,
                       std::span<Pw* const> pws) = 0;

    // What holds now. Called at every change of the PW, so it is cheap.
    virtual defect::Findings findings(const Pw& pw) const = 0;
    // Called when the actions change, and when the PW has been installed on a worker. It may be
    // called from within on_change.
    virtual void act(const Pw& pw, const defect::Actions& actions) = 0;
    // A payload or a status message that came through the PW. Returns whether it was this agent's.
    virtual bool take(Pw& /*pw*/, const datapath::Message& /*message*/) { return false; }
    // Of Port::link_up(). Called from the event loop.
    virtual void link_changed(const Port& /*port*/) {}

    // Adds to `protocols`.
    virtual void describe(const Pw& pw, DefectsView& view) const = 0;
    virtual std::vector<LinkView> links() const { return {}; }
    // What it dropped on the slow path.
    virtual void add_drops(engine::Counters& /*counters*/) const {}

    // findings() may have changed. Called from the event loop, never from within the calls above
    // except take() and link_changed().
    std::function<void(Pw&)> on_change;
};

// Carrier, link-loss forwarding and CFM.
std::unique_ptr<OamAgent> make_ethernet_agent(asio::io_context& io, datapath::Datapath& datapath,
                                              Host& host);
// ATM circuits, and the OAM in cell PWs whatever their circuit.
std::unique_ptr<OamAgent> make_atm_agent(asio::io_context& io, datapath::Datapath& datapath);
std::unique_ptr<OamAgent> make_frame_relay_agent(asio::io_context& io,
                                                 datapath::Datapath& datapath);
// RFC 6478.
std::unique_ptr<OamAgent> make_status_agent(asio::io_context& io, datapath::Datapath& datapath);

}  // namespace pwoam::control
