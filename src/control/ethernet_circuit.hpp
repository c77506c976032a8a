// SPDX-License-Identifier: BSD-3-Clause
// What the Ethernet agent keeps for a circuit that has a MEP or forwards link loss.
#pragma once

#include "control/ports.hpp"
#include "pwoam/ac/ethernet.hpp"

namespace pwoam::control {

class Pw;

struct ManagedCircuit {
    explicit ManagedCircuit(std::shared_ptr<Port> its_port)
        : port(std::move(its_port)), machine(port->link_up()) {}

    void act(defect::Actions wanted, Time now);
    // Makes the port's link what the machine wants it to be.
    void drive_link(Time now);
    Time next_deadline() const;
    void describe(DefectsView& view) const;

    std::shared_ptr<Port> port;
    ac::EthernetCircuit machine;
    Pw* pw = nullptr;
    defect::Actions actions;
    defect::Findings reported;
    Time due = Time::max();
    std::string link_refusal;  // why the device cannot take its link down

private:
    // The link is still down, and we go on trying.
    struct FailedRelease {
        std::string cause;
        Duration pause;
        Time retry_at;
    };

    std::optional<FailedRelease> failed_release_;
};

}  // namespace pwoam::control
