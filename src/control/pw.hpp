// SPDX-License-Identifier: BSD-3-Clause
// One pseudowire, and its state as the operator sees it. Only Pws changes it.
#pragma once

#include "control/sessions.hpp"

namespace pwoam::control {

class Pw {
public:
    explicit Pw(std::string name) : name_(std::move(name)) {}

    const std::string& name() const { return name_; }
    const config::Peer& peer() const { return *peer_; }
    const config::PwGroup& group() const { return *group_; }
    uint32_t member() const { return member_; }
    const Session& session() const { return *session_; }
    const engine::Profile& profile() const { return session_->spec.profile->profile; }
    // Zero for none.
    uint32_t sbfd_target() const {
        return group_->sbfd.target == 0 ? 0 : group_->sbfd.target + member_;
    }

    PwView view(const config::Config& config) const;

private:
    friend class Pws;

    std::string name_;
    const config::Peer* peer_ = nullptr;
    const config::PwGroup* group_ = nullptr;
    Session* session_ = nullptr;  // null only in the midst of a reload
    WallTime since_;
    uint32_t member_ = 0;
    uint32_t down_events_seen_ = 0;
    engine::Faults faults_;
    defect::Findings findings_;
    bool was_ever_verified_ = false;
};

}  // namespace pwoam::control
