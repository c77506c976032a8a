// SPDX-License-Identifier: BSD-3-Clause
#include "control/plan.hpp"

namespace pwoam::control {

vccv::Path path_to(const config::Peer& peer, const Ports& ports) {
    const Port& port = *ports[peer.port];
    vccv::Path path{.port = port.index(),
                    .source_mac = port.mac(),
                    .next_hop_mac = peer.next_hop_mac.value_or(port.mac()),
                    .tunnel_label_count = static_cast<uint8_t>(peer.tunnel_labels.size()),
                    .local_address = peer.local_address,
                    .peer_address = peer.address,
                    .oam_tc = peer.oam_tc,
                    .oam_dscp = peer.oam_dscp};
    std::ranges::copy(peer.vlans, path.vlans.begin());
    std::ranges::copy(peer.tunnel_labels, path.tunnel_labels.begin());
    return path;
}

engine::Profile pw_profile(const config::PwGroup& group, const vccv::Path& path) {
    const vccv::Selection selection = vccv::select(group.vccv, group.vccv, group.carrier());
    return {.channel = {.control_word = group.control_word,
                        .accepted = group.vccv,
                        .cc = selection.cc.value_or(vccv::Cc::ach),
                        .cv = selection.cv,
                        .bfd_accept_ttl_1 = group.bfd_accept_ttl_1},
            .path = path};
}

engine::Profile ip_bfd_profile(const config::Peer& peer, const vccv::Path& path) {
    return {.transport =
                peer.bfd->multihop ? engine::Transport::multihop : engine::Transport::single_hop,
            .min_ttl = peer.bfd->min_ttl,
            .path = path};
}

}  // namespace pwoam::control
