// SPDX-License-Identifier: BSD-3-Clause
// Gathers what is known of a PW, and has the peer, the circuit and the operator told.
#pragma once

#include "control/alarms.hpp"
#include "control/change_log.hpp"
#include "control/events.hpp"
#include "control/oam_agents.hpp"
#include "control/paths.hpp"
#include "control/pw.hpp"
#include "control/signaller.hpp"

namespace pwoam::control {

class DefectMapper {
public:
    DefectMapper(asio::io_context& io, datapath::Datapath& datapath, OamAgents& agents,
                 Paths& paths, Signallers signallers, Events& events);

    // A reload calls pause(), then apply() with all the PWs in the order of the configuration,
    // then assess() for each. Both arguments last until the next pause().
    void pause() { plan_ = nullptr; }
    void apply(const Planner& plan, std::span<Pw* const> pws);

    // To be called whenever anything that a PW's state rests on may have changed.
    void assess(Pw& pw);
    // Likewise, when the PW has a new session, which has been told nothing.
    void installed(Pw& pw);

    const PwTally& tally() const { return tally_; }
    std::vector<AlarmView> alarms() const { return alarms_.views(); }
    DefectsView view(const Pw& pw) const;

private:
    defect::Findings gather(const Pw& pw, const Pw::Checks& checks) const;
    defect::Findings held(Pw& pw, defect::Findings findings);
    void release_held();
    void await_release();
    void tell(Pw& pw, const defect::Actions& actions);
    void record(Pw& pw, defect::Findings findings, const Pw::Checks& checks, bool fell);
    void chronicle(Pw& pw, const defect::Assessment& was, PwChange change);
    void count(const Pw& pw, int change);
    void assess_peers(const std::vector<bool>& peers);
    void begin_start_up(Pw& pw);
    void age_new_sessions();
    void note_stall(Pw& pw);
    bool recovers_from_withdrawal(Pw& pw, defect::Findings findings);

    datapath::Datapath& datapath_;
    OamAgents& agents_;
    const Paths& paths_;
    Signallers signallers_;
    Events& events_;
    const Planner* plan_ = nullptr;
    std::span<Pw* const> pws_;
    std::multimap<Time, Pw*> releases_;
    Timer release_timer_;
    Timer age_timer_;
    Timer stall_timer_;
    PwTally tally_;
    Alarms alarms_;
    ChangeLog log_;
};

}  // namespace pwoam::control
