// SPDX-License-Identifier: BSD-3-Clause
// An Ethernet circuit: its carrier, link-loss forwarding, and its MEP if it has one.
//
// A link that we took down ourselves is no fault. Were it reported, two PEs would hold each other
// down for ever.
#pragma once

#include "pwoam/ac/cfm_mep.hpp"

namespace pwoam::ac {

class EthernetCircuit {
public:
    // How long a link that we released may stay dark. 10GBASE-T takes several seconds to train.
    static constexpr Duration grace = std::chrono::seconds(8);

    explicit EthernetCircuit(bool carrier, std::optional<cfm::Mep> mep = {})
        : mep_(std::move(mep)), carrier_(carrier) {}

    // act() follows.
    void set_mep(std::optional<cfm::Mep> mep) { mep_ = std::move(mep); }
    // False if it takes a new MEP.
    bool adjust_mep(const CfmSettings& settings, const cfm::Station& station) {
        return mep_ && mep_->station() == station && mep_->adjust(settings);
    }
    void set_carrier(bool carrier, Time now);
    // The caller keeps the link down for as long as holds_link_down().
    void act(const defect::Actions& actions, Time now);
    Drop receive(wire::Bytes frame, Time now, const cfm::Send& send);
    void advance(Time now, const cfm::Send& send);

    Time next_deadline() const;
    defect::Findings findings() const;
    bool holds_link_down() const { return held_; }
    bool awaits_carrier() const { return grace_ends_.has_value(); }
    // The link is dark by our own doing.
    bool is_excused() const { return held_ || awaits_carrier(); }
    const std::optional<cfm::Mep>& mep() const { return mep_; }

private:
    void end_excuse(Time now);

    std::optional<cfm::Mep> mep_;
    std::optional<Time> grace_ends_;
    bool carrier_;
    bool held_ = false;
};

}  // namespace pwoam::ac
