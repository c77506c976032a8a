// SPDX-License-Identifier: BSD-3-Clause
// One pseudowire, and its state as the operator sees it. Only Pws changes it.
#pragma once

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

    PwView view(const Planner& plan) const;

private:
    friend class Pws;

    // The decisive finding in words, with its particulars.
    std::string reason(const Planner& plan) const;

    std::string name_;
    std::unique_ptr<signalling::Binding> signalled_;  // null for a static PW
    const config::Peer* peer_ = nullptr;
    const config::PwGroup* group_ = nullptr;
    Session* session_ = nullptr;
    WallTime since_;
    uint32_t member_ = 0;
    uint32_t down_events_seen_ = 0;
    engine::Faults faults_;
    defect::Findings findings_;
    bool started_ = false;  // false only in the midst of a reload
    bool was_ever_verified_ = false;
};

}  // namespace pwoam::control
