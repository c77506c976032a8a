// SPDX-License-Identifier: BSD-3-Clause
#include "control/plan.hpp"

namespace pwoam::control {
namespace {

vccv::Path path_to(const config::Peer& peer, const Ports& ports) {
    const Port& port = *ports[peer.port];
    vccv::Path path{.port = port.index(),
                    .psn = peer.psn,
                    .source_mac = port.mac(),
                    .next_hop_mac = peer.next_hop_mac.value_or(port.mac()),
                    .tunnel_label_count = static_cast<uint8_t>(peer.tunnel_labels.size()),
                    .local_address = peer.local_address,
                    .peer_address = peer.address,
                    .oam_tc = peer.oam_tc,
                    .oam_dscp = peer.oam_dscp,
                    .data_tc = peer.data_tc,
                    .data_dscp = peer.data_dscp,
                    .inner_addresses = peer.inner_addresses};
    std::ranges::copy(peer.vlans, path.vlans.begin());
    std::ranges::copy(peer.tunnel_labels, path.tunnel_labels.begin());
    return path;
}

wire::Flow default_flow(const vccv::Path& path) {
    const vccv::AddressPair addresses = path.oam_addresses();
    return {.source = addresses.local,
            .destination = addresses.peer,
            .source_port = wire::dynamic_port(0),
            .destination_port = wire::dynamic_port(0)};
}

ProfileSpec with_keys(ProfileSpec spec, const config::Config& config,
                      std::optional<size_t> keychain) {
    if (keychain) {
        spec.profile.authenticated = true;
        spec.keychain = config.keychains[*keychain].name;
        spec.keys = config.keychains[*keychain].keys;
    }
    return spec;
}

}  // namespace

ProfileSpec pw_profile(const config::Config& config, const config::PwGroup& group,
                       const Ports& ports) {
    const config::Peer& peer = config.peers[group.peer];
    const vccv::Path path = path_to(peer, ports);
    const vccv::Selection selection = vccv::select(group.vccv, group.vccv, group.carrier(peer.psn));
    const vccv::Channel channel{.control_word = group.control_word,
                                .accepted = group.vccv,
                                .cc = selection.cc.value_or(vccv::Cc::ach),
                                .cv = selection.cv,
                                .bfd_accept_ttl_1 = group.bfd_accept_ttl_1,
                                .flow_label = group.flow_label,
                                .sequencing = group.sequencing,
                                .tagged = group.type == config::PwType::ethernet_tagged,
                                .local_cookie_size = group.local_cookie.size,
                                .remote_cookie_size = group.remote_cookie.size,
                                .offset_size = group.offset_size,
                                .mtu = group.mtu,
                                .draft_avps = group.draft_avps,
                                .oam_flow = group.oam_flow.value_or(default_flow(path))};
    return with_keys({peer.name, {.channel = channel, .path = path}}, config, group.bfd_keychain);
}

ProfileSpec ip_bfd_profile(const config::Config& config, const config::Peer& peer,
                           const Ports& ports) {
    const engine::Profile profile{.transport = peer.bfd->multihop ? engine::Transport::multihop
                                                                  : engine::Transport::single_hop,
                                  .min_ttl = peer.bfd->min_ttl,
                                  .path = path_to(peer, ports)};
    return with_keys({peer.name, profile}, config, peer.bfd->keychain);
}

SessionSpec pw_session(const config::PwGroup& group, uint32_t member, Profiles::Handle profile,
                       const Ports& ports) {
    const bool l2tp = is_l2tp(profile->profile.path.psn);
    const bool has_sbfd = profile->profile.channel.cv.has_any(vccv::sbfd_types);
    SessionSpec spec{.profile = std::move(profile),
                     .local_demux = (l2tp ? group.local_session : group.local_label) + member,
                     .remote_demux = (l2tp ? group.remote_session : group.remote_label) + member,
                     .timers = group.bfd,
                     .pw = {group.local_cookie.bytes, group.remote_cookie.bytes}};
    if (group.sbfd.reflector.discriminator != 0) {
        spec.pw.reflector = group.sbfd.reflector;
        spec.pw.reflector.discriminator += member;
    }
    if (has_sbfd && group.sbfd.target != 0 && group.sbfd.continuous) {
        spec.sbfd_target = group.sbfd.target + member;
        spec.sbfd_timers = group.sbfd.timers;
    }
    if (group.ac) {
        spec.pw.circuit = {ports[group.ac->port]->index(),
                           static_cast<uint16_t>(group.ac->vlan + member)};
    }
    return spec;
}

PortRole role_of_port(const config::Config& config, size_t port) {
    const bool has_circuits = std::ranges::any_of(
        config.pws, [&](const config::PwGroup& pw) { return pw.ac && pw.ac->port == port; });
    // A port that nothing names may still be a way in from the core.
    return {.faces_core =
                !has_circuits || std::ranges::count(config.peers, port, &config::Peer::port) != 0,
            .has_circuits = has_circuits};
}

}  // namespace pwoam::control
