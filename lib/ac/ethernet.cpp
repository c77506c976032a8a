// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/ethernet.hpp"

namespace pwoam::ac {

void EthernetCircuit::set_carrier(bool carrier, Time now) {
    // The CCMs that a dark link lost are no fault of their own.
    const bool had_carrier = std::exchange(carrier_, carrier);
    if (carrier && (!had_carrier || awaits_carrier())) {
        end_excuse(now);
    }
}

void EthernetCircuit::act(const defect::Actions& actions, Time now) {
    if (mep_) {
        mep_->act(actions, now);
    }
    if (std::exchange(held_, actions.link_down) == actions.link_down) {
        return;
    }
    if (held_) {
        grace_ends_.reset();
    } else if (carrier_) {
        end_excuse(now);
    } else {
        grace_ends_ = now + grace;
    }
}

void EthernetCircuit::end_excuse(Time now) {
    grace_ends_.reset();
    if (mep_) {
        mep_->restart(now);
    }
}

Drop EthernetCircuit::receive(wire::Bytes frame, Time now, const cfm::Send& send) {
    return mep_ ? mep_->receive(frame, now, send) : Drop::cfm_unhandled;
}

void EthernetCircuit::advance(Time now, const cfm::Send& send) {
    if (grace_ends_ && now >= *grace_ends_) {
        end_excuse(now);
    }
    if (mep_ && !is_excused()) {
        mep_->advance(now, carrier_ ? send : [](wire::Bytes) {});
    }
}

Time EthernetCircuit::next_deadline() const {
    return mep_ && !is_excused() ? mep_->next_deadline() : grace_ends_.value_or(Time::max());
}

defect::Findings EthernetCircuit::findings() const {
    if (is_excused()) {
        return {};
    }
    defect::Findings findings = mep_ ? mep_->findings() : defect::Findings{};
    findings.add(defect::Finding::ac_carrier, !carrier_);
    return findings;
}

}  // namespace pwoam::ac
