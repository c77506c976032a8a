// SPDX-License-Identifier: BSD-3-Clause
#include "control/pw.hpp"

#include "pwoam/text.hpp"

namespace pwoam::control {

using defect::Finding;

namespace {

CircuitView circuit_view(const config::Config& config, const config::Circuit& circuit,
                         uint32_t member) {
    const auto stepped = [member](uint16_t first) {
        return static_cast<uint16_t>(first == 0 ? 0 : first + member);
    };
    return {circuit.kind,
            circuit.kind == ac::Kind::ethernet ? config.ports[circuit.port].name
                                               : config.links[circuit.link].name,
            stepped(circuit.vlan),
            circuit.vpi,
            stepped(circuit.vci),
            stepped(circuit.dlci)};
}

}  // namespace

signalling::Binding Pw::binding() const {
    return signalled_ ? *signalled_ : static_binding(*peer_, *group_, member_);
}

uint32_t Pw::sbfd_target() const {
    if (group_->sbfd.target != 0) {
        return group_->sbfd.target + member_;
    }
    return signalled_ ? signalled_->sbfd_target : 0;
}

bool Pw::Checks::have_passed() const {
    return (!bfd || defect::session_is_up(*bfd)) && (!sbfd || defect::session_is_up(*sbfd)) &&
           (bfd || sbfd);
}

Pw::Checks Pw::checks() const {
    Checks checks{.signalled = !signalled_ || signalled_->obstacle.empty()};
    if (!is_installed()) {
        return checks;
    }
    if (profile().runs_bfd()) {
        checks.bfd = defect::diagnose(session_->status, bfd_carries_status());
        // RFC 5882 section 3.2: signalling is another sign of life.
        if (signalled_ && checks.bfd == Finding::peer_admin_down) {
            checks.bfd = Finding::peer_bfd_disabled;
        }
    }
    if (session_->initiator != nullptr && !session_->initiator->on_probation) {
        checks.sbfd = defect::diagnose_seamless(session_->initiator->status);
    }
    checks.ping = ping_;
    return checks;
}

uint32_t Pw::failures() const {
    if (!is_installed()) {
        return 0;
    }
    const Session* initiator = session_->initiator;
    return session_->status.failures + (initiator != nullptr ? initiator->status.failures : 0);
}

defect::Findings Pw::own_findings() const {
    defect::Findings findings;
    findings.add(Finding::injected_forward, circuit_faults_.forward);
    findings.add(Finding::injected_reverse, circuit_faults_.reverse);
    findings.add(Finding::ac_admin_down, group_->ac && group_->ac->shutdown);
    if (group_->shutdown) {
        findings.add(Finding::local_admin_down);
    } else if (is_installed()) {
        findings |= defect::diagnose_status(signalled_status());
    } else if (signalled_->obstacle.empty()) {
        // Otherwise it is about to be installed.
        findings.add(group_->require_vccv && !selection_of(*peer_, *group_, *signalled_).cc
                         ? Finding::vccv_required
                         : Finding::not_signalled);
    } else {
        findings.add(signalled_->loss == signalling::Loss::session     ? Finding::session_lost
                     : signalled_->loss == signalling::Loss::withdrawn ? Finding::withdrawn
                                                                       : Finding::not_signalled);
    }
    return findings;
}

bool Pw::bfd_carries_status() const {
    return is_installed() && profile().channel.cv.has_any(vccv::status_types);
}

Notifiers Pw::notifiers() const {
    const bool ldp = group_->signalling == config::Signalling::ldp;
    const bool has_status =
        ldp && group_->status_tlv && (!signalled_->remote || signalled_->remote->status);
    return {.ldp_status = has_status,
            .ldp_withdrawal = ldp && !has_status,
            .l2tp = group_->signalling == config::Signalling::l2tp,
            .bfd = bfd_carries_status(),
            .status_messages = group_->status_messages.has_value(),
            .cells = group_->type == config::PwType::atm_cell};
}

uint32_t Pw::signalled_status() const {
    return signalled_ && signalled_->remote ? signalled_->remote->status.value_or(0) : 0;
}

uint32_t Pw::peer_status() const {
    uint32_t status = signalled_status();
    for (uint32_t bit = 1; bit <= signalling::status::psn_transmit_fault; bit <<= 1) {
        status |= findings_.has_any(defect::diagnose_status(bit)) ? bit : 0;
    }
    return status;
}

std::string Pw::stall_in_words() const {
    return std::string(describe(Finding::local_stall)) + " for " +
           format_duration(std::chrono::milliseconds(stall_ms_));
}

std::string Pw::reason(const Planner& plan) const {
    const Finding finding = defect::Assessment(findings_).decisive();
    std::string words(describe(finding));
    if (is_held(finding)) {
        return (damper_->is_suppressing() ? "dampened after: " : "held down after: ") + words;
    }
    switch (finding) {
        case Finding::local_admin_down:
            return peer_->shutdown ? words + ": its peer is shut down" : words;
        case Finding::not_signalled:
        case Finding::session_lost:
        case Finding::withdrawn:
            return signalled_->obstacle.empty() ? words : signalled_->obstacle;
        case Finding::core_carrier:
            return words + ' ' + plan.config.ports[peer_->port].name;
        case Finding::local_stall:
            return stall_in_words();
        case Finding::no_next_hop: {
            const auto next_hop = plan.host.next_hop(peer_->name);
            return next_hop ? words : words + ": " + next_hop.error();
        }
        case Finding::vccv_required:
            return words + ", and " + selection_of(*peer_, *group_, *signalled_).reason;
        case Finding::unchecked:
            if (signalled_ && is_installed() && profile().channel.cv.empty()) {
                return "not verified: " + selection_of(*peer_, *group_, *signalled_).reason;
            }
            return words;
        default:
            return defect::diagnose_status(~0U).has(finding)
                       ? "the peer signals a fault: " + signalling::describe_status(peer_status())
                       : words;
    }
}

std::vector<PwChange> Pw::history() const {
    return history_.empty() ? std::vector{PwChange(since_, defect::Assessment(findings_))}
                            : history_.changes();
}

PwView Pw::view(const Planner& plan) const {
    const signalling::Binding bound = binding();
    const defect::Assessment assessment(findings_);
    const Finding finding = assessment.decisive();
    // A fault of our own circuit does not undo what the checks find of the PW.
    const defect::Assessment of_pw(findings_ - assessment.causes(defect::Defect::ac_forward) -
                                   assessment.causes(defect::Defect::ac_reverse));
    PwView view{.name = name_,
                .peer = peer_->name,
                .id = group_->id + member_,
                .type = group_->type,
                .up = is_up(finding),
                .verified = verifies(of_pw.decisive()),
                .cause = finding,
                .reason = reason(plan),
                .since = since_,
                .flaps = flaps(),
                .psn = peer_->psn,
                .local_demux = bound.local_demux,
                .remote_demux = bound.remote_demux,
                .control_word = bound.control_word,
                .sublayer = group_->sublayer,
                .flow_label = bound.sends_flow_label,
                .sequencing = bound.sequencing,
                .mtu = group_->mtu,
                .faults = faults_,
                .circuit_faults = circuit_faults_,
                .signalling = group_->signalling,
                .description = group_->description,
                .signalled = bound.obstacle.empty(),
                .advertised = bound.advertised,
                .received = signalled_ ? bound.received : std::nullopt,
                .remote = bound.remote};
    if (group_->ac) {
        view.ac = circuit_view(plan.config, *group_->ac, member_);
    }
    std::ranges::copy_if(defect::all_defects, std::back_inserter(view.defects),
                         [&](defect::Defect defect) { return assessment.holds(defect); });
    if (view.signalled) {
        vccv::Selection selection = selection_of(*peer_, *group_, bound);
        view.cc = selection.cc;
        view.cv = selection.cv;
        view.vccv_note = std::move(selection.reason);
    }
    if (!is_installed()) {
        return view;
    }
    view.worker = session_->worker;
    if (checks_.bfd) {
        view.bfd = session_->view();
    }
    const bfd::Reflector& reflector = session_->spec.pw.reflector;
    if (reflector.discriminator != 0 || sbfd_target() != 0) {
        view.sbfd = {reflector, sbfd_target()};
        if (session_->initiator != nullptr) {
            view.sbfd->initiator = session_->initiator->view();
        }
    }
    return view;
}

}  // namespace pwoam::control
