// SPDX-License-Identifier: BSD-3-Clause
#include "control/ethernet_circuit.hpp"

#include "control/pw.hpp"

namespace pwoam::control {
namespace {

constexpr Duration first_retry = std::chrono::seconds(1);
constexpr Duration slowest_retry = std::chrono::minutes(1);

Details details_of(const ac::cfm::Mep& mep) {
    const ac::CfmSettings& settings = mep.settings();
    const ac::cfm::Mep::Record& record = mep.record();
    Details details{{"level", uint64_t{settings.level}},
                    {"mep", uint64_t{settings.mep}},
                    {"association",
                     ac::cfm::to_string(ac::cfm::make_maid(settings.domain, settings.association))},
                    {"ccm", settings.ccm}};
    if (settings.ccm) {
        const auto interval =
            std::chrono::duration_cast<Interval>(ac::cfm::period_of(settings.period));
        details.insert(details.end(), {{"interval_us", uint64_t{interval.count()}},
                                       {"ccms_sent", record.ccms_sent},
                                       {"ccms_received", record.ccms_received}});
    } else {
        details.insert(details.end(),
                       {{"ais_level", uint64_t{mep.ais_level()}}, {"ais_sent", record.ais_sent}});
    }
    details.insert(details.end(), {{"ais_received", record.ais_received},
                                   {"loopbacks_answered", record.loopbacks_answered}});
    if (record.remote_mep != 0) {
        details.insert(details.end(), {{"remote_mep", uint64_t{record.remote_mep}},
                                       {"remote_mac", to_string(record.remote_mac)}});
    }
    if (mep.findings().has(defect::Finding::cfm_mismatch)) {
        details.emplace_back("mismatch", record.mismatch);
    }
    return details;
}

}  // namespace

void ManagedCircuit::act(defect::Actions wanted, Time now) {
    wanted.link_down = wanted.link_down && link_refusal.empty();
    actions = wanted;
    machine.act(actions, now);
}

void ManagedCircuit::drive_link(Time now) {
    const bool down = machine.holds_link_down();
    if (!down && failed_release_ && now < failed_release_->retry_at) {
        return;
    }
    const auto done = port->hold_down(down);
    // The port's own notice comes later, and a release before it would get no grace.
    machine.set_carrier(port->link_up(), now);
    if (done) {
        failed_release_.reset();
    } else if (down) {
        link_refusal = done.error();
        act(actions, now);
    } else {
        const Duration pause =
            failed_release_ ? std::min(2 * failed_release_->pause, slowest_retry) : first_retry;
        failed_release_ = FailedRelease{done.error(), pause, now + pause};
    }
}

Time ManagedCircuit::next_deadline() const {
    return std::min(machine.next_deadline(),
                    failed_release_ ? failed_release_->retry_at : Time::max());
}

void ManagedCircuit::describe(DefectsView& view) const {
    Details details{{"carrier", port->link_up()}};
    if (pw->group().ac->link_loss_forwarding) {
        details.emplace_back("link_loss_forwarding",
                             !link_refusal.empty()       ? "failed: " + link_refusal
                             : failed_release_           ? "failed: " + failed_release_->cause
                             : machine.holds_link_down() ? "holding the link down"
                             : machine.awaits_carrier()  ? "waiting for carrier"
                                                         : "ready");
    }
    view.protocols.emplace_back("ethernet", std::move(details));
    if (machine.mep()) {
        view.protocols.emplace_back("cfm", details_of(*machine.mep()));
    }
}

}  // namespace pwoam::control
