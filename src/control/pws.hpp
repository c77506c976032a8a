// SPDX-License-Identifier: BSD-3-Clause
// The pseudowires: their lifecycle, and their state as the operator sees it.
#pragma once

#include "control/change_log.hpp"
#include "control/ports.hpp"
#include "control/sessions.hpp"

namespace pwoam::control {

class Pw {
public:
    explicit Pw(std::string name) : name_(std::move(name)) {}

    PwView view() const;
    const Session& session() const { return *session_; }

private:
    friend class Pws;

    bool is_up() const { return !finding_ || finding_ == defect::Finding::working; }
    std::string_view reason() const;

    std::string name_;
    const config::Peer* peer_ = nullptr;
    const config::PwGroup* group_ = nullptr;
    uint32_t member_ = 0;
    engine::Faults faults_;
    std::optional<defect::Finding> finding_;  // nothing without BFD
    bool was_ever_up_ = false;
    uint32_t down_events_seen_ = 0;
    Session* session_ = nullptr;  // null only in the midst of a reload
    WallTime since_;
};

class Pws {
public:
    Pws(asio::io_context& io, datapath::Datapath& datapath, Profiles& profiles, Sessions& sessions)
        : datapath_(datapath), profiles_(profiles), sessions_(sessions), log_(io, "PW") {}

    // The previous configuration must still exist, and this one must until the next call.
    Changes apply(const config::Config& config, const Ports& ports);

    size_t size() const { return list_.size(); }
    const Pw& operator[](size_t index) const { return *list_[index]; }
    Pw* find(std::string_view name);
    const PwTally& tally() const { return tally_; }

    void set_faults(Pw& pw, engine::Faults faults);

private:
    // Returns whether anything about the PW changed.
    bool carry_over(Pw& pw, const config::Peer& peer, const config::PwGroup& group, uint32_t member,
                    const SessionSpec& spec);
    void start(Pw& pw, const SessionSpec& spec);
    void stop(Pw& pw);
    void session_reported(Pw& pw);
    void count(const Pw& pw, int change);

    datapath::Datapath& datapath_;
    Profiles& profiles_;
    Sessions& sessions_;
    ChangeLog log_;
    std::vector<Pw*> list_;
    std::unordered_map<std::string_view, std::unique_ptr<Pw>> by_name_;
    PwTally tally_;
};

}  // namespace pwoam::control
