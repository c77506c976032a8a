// SPDX-License-Identifier: BSD-3-Clause
#include "control/pw.hpp"

namespace pwoam::control {

signalling::Binding Pw::binding() const {
    return signalled_ ? *signalled_ : static_binding(*peer_, *group_, member_);
}

uint32_t Pw::sbfd_target() const {
    if (group_->sbfd.target != 0) {
        return group_->sbfd.target + member_;
    }
    return signalled_ ? signalled_->sbfd_target : 0;
}

std::string Pw::reason(const Planner& plan) const {
    using defect::Finding;
    const Finding finding = findings_.decisive();
    std::string words(describe(finding));
    switch (finding) {
        case Finding::not_signalled:
            return signalled_->obstacle;
        case Finding::no_next_hop: {
            const auto next_hop = plan.host.next_hop(peer_->name);
            return next_hop ? words : words + ": " + next_hop.error();
        }
        case Finding::vccv_required:
            return words + ", and " + selection_of(*peer_, *group_, *signalled_).reason;
        case Finding::status_forward:
        case Finding::status_reverse:
            return words + ": " + signalling::describe_status(*signalled_->remote->status);
        case Finding::unchecked:
            if (signalled_ && is_installed() && profile().channel.cv.empty()) {
                return "not verified: " + selection_of(*peer_, *group_, *signalled_).reason;
            }
            [[fallthrough]];
        default:
            return words;
    }
}

PwView Pw::view(const Planner& plan) const {
    const signalling::Binding bound = binding();
    const defect::Finding finding = findings_.decisive();
    PwView view{.name = name_,
                .peer = peer_->name,
                .id = group_->id + member_,
                .type = group_->type,
                .up = is_up(finding),
                .verified = verifies(finding),
                .reason = reason(plan),
                .since = since_,
                .psn = peer_->psn,
                .local_demux = bound.local_demux,
                .remote_demux = bound.remote_demux,
                .control_word = bound.control_word,
                .sublayer = group_->sublayer,
                .flow_label = bound.sends_flow_label,
                .sequencing = bound.sequencing,
                .mtu = group_->mtu,
                .faults = faults_,
                .signalling = group_->signalling,
                .description = group_->description,
                .signalled = bound.obstacle.empty(),
                .advertised = bound.advertised,
                .received = signalled_ ? bound.received : std::nullopt,
                .remote = bound.remote};
    if (group_->ac) {
        view.ac = {plan.config.ports[group_->ac->port].name,
                   static_cast<uint16_t>(group_->ac->vlan + member_)};
    }
    std::ranges::copy_if(defect::all_defects, std::back_inserter(view.defects),
                         [&](defect::Defect defect) { return implies(finding, defect); });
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
    if (findings_.bfd) {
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
