// SPDX-License-Identifier: BSD-3-Clause
#include "control/pw.hpp"

namespace pwoam::control {

PwView Pw::view(const config::Config& config) const {
    const SessionSpec& spec = session_->spec;
    const vccv::Channel& channel = profile().channel;
    const defect::Finding finding = findings_.decisive();
    PwView view{.name = name_,
                .peer = peer_->name,
                .id = group_->id + member_,
                .type = group_->type,
                .up = is_up(finding),
                .verified = verifies(finding),
                .reason = std::string(describe(finding)),
                .since = since_,
                .psn = peer_->psn,
                .local_demux = spec.local_demux,
                .remote_demux = spec.remote_demux,
                .control_word = channel.control_word,
                .sublayer = group_->sublayer,
                .flow_label = channel.flow_label,
                .sequencing = channel.sequencing,
                .mtu = channel.mtu,
                .cv = channel.cv,
                .faults = faults_,
                .worker = session_->worker};
    if (!channel.cv.empty()) {
        view.cc = channel.cc;
    }
    if (spec.pw.circuit) {
        view.ac = {config.ports[group_->ac->port].name, spec.pw.circuit->vlan};
    }
    if (findings_.bfd) {
        view.bfd = session_->view();
    }
    if (spec.pw.reflector.discriminator != 0 || sbfd_target() != 0) {
        view.sbfd = {spec.pw.reflector, sbfd_target()};
        if (session_->initiator != nullptr) {
            view.sbfd->initiator = session_->initiator->view();
        }
    }
    std::ranges::copy_if(defect::all_defects, std::back_inserter(view.defects),
                         [&](defect::Defect defect) { return implies(finding, defect); });
    return view;
}

}  // namespace pwoam::control
