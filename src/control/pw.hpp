// SPDX-License-Identifier: BSD-3-Clause
// One pseudowire, and its state as the operator sees it. Only Pws and DefectMapper change it.
#pragma once

#include "control/history.hpp"
#include "control/onsets.hpp"
#include "control/plan.hpp"

namespace pwoam::control {

class Pw {
public:
    explicit Pw(std::string name) : name_(std::move(name)) {}

    const std::string& name() const { return name_; }
    const config::Peer& peer() const { return *peer_; }
    const config::PwGroup& group() const { return *group_; }
    uint32_t member() const { return member_; }
    signalling::Binding binding() const;

    // Whether a worker runs the PW. Only then may the next two be called.
    bool is_installed() const { return session_ != nullptr; }
    const Session& session() const { return *session_; }
    const engine::Profile& profile() const { return session_->spec.profile->profile; }
    // Zero for none.
    uint32_t sbfd_target() const;

    // As last assessed. These cost far less than a view.
    defect::Findings findings() const { return findings_; }
    WallTime since() const { return since_; }
    uint32_t flaps() const { return history_.flaps(); }
    bool runs_bfd() const { return is_installed() && checks_.bfd.has_value(); }
    // Oldest first, and never empty.
    std::vector<PwChange> history() const;

    PwView view(const Planner& plan) const;

private:
    friend class Pws;
    friend class DefectMapper;

    // Nothing for a check that does not run.
    struct Checks {
        bool have_passed() const;
        bool operator==(const Checks&) const = default;

        bool signalled = false;
        std::optional<defect::Finding> bfd;
        std::optional<defect::Finding> sbfd;
        std::optional<defect::Finding> ping;
    };

    Checks checks() const;
    uint32_t failures() const;
    // Those of its binding and its injected faults.
    defect::Findings own_findings() const;
    bool bfd_carries_status() const;
    Notifiers notifiers() const;
    bool is_held(defect::Finding cause) const { return damper_ && damper_->held().has(cause); }
    WallTime since(Onsets::Key key) const { return onsets_.find(key).value_or(since_); }
    // The decisive finding in words, with its particulars.
    std::string reason(const Planner& plan) const;
    std::string stall_in_words() const;
    uint32_t signalled_status() const;
    // With what status messages say.
    uint32_t peer_status() const;

    std::string name_;
    std::unique_ptr<signalling::Binding> signalled_;  // null for a static PW
    const config::Peer* peer_ = nullptr;
    const config::PwGroup* group_ = nullptr;
    Session* session_ = nullptr;
    uint32_t member_ = 0;
    engine::Faults faults_;
    CircuitFaults circuit_faults_;
    std::optional<defect::Finding> ping_;
    bool started_ = false;  // false only in the midst of a reload

    // As last assessed.
    bool counted_ = false;
    bool told_ = false;
    bool is_news_ = false;  // its first handshake is over
    uint32_t down_events_seen_ = 0;
    uint32_t stall_ms_ = 0;  // while a stall of ours explains why it is down
    defect::Findings findings_;
    WallTime since_ = std::chrono::system_clock::now();
    Onsets onsets_;
    History history_;  // empty until more has happened than the first coming up
    std::unique_ptr<defect::Damper> damper_;
    Checks checks_;
    defect::Actions actions_;
    uint8_t start_up_periods_ = 0;
    bool withdrew_ = false;
    bool has_state_ = false;
};

}  // namespace pwoam::control
