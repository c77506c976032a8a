// SPDX-License-Identifier: BSD-3-Clause
#include "control/plan.hpp"

namespace pwoam::control {
namespace {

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

bool is_ethernet(config::PwType type) {
    return type == config::PwType::ethernet || type == config::PwType::ethernet_tagged;
}

bool has_ethernet_circuit(const config::PwGroup& group) {
    return group.ac && group.ac->kind == ac::Kind::ethernet;
}

vccv::LengthField length_field_of(config::PwType type) {
    if (type == config::PwType::atm_cell) {
        return vccv::LengthField::unused;
    }
    // Martini mode is older than RFC 4619, and counts the control word.
    return type == config::PwType::frame_relay ? vccv::LengthField::payload
                                               : vccv::LengthField::whole;
}

// A cell PW has OAM among its payload, whatever its circuit.
bool relays_payload(const config::PwGroup& group) {
    const bool carries_frames = group.type == config::PwType::frame_relay ||
                                group.type == config::PwType::frame_relay_martini;
    return (group.type == config::PwType::atm_cell && !group.shutdown) ||
           (carries_frames && group.forwards() && group.ac &&
            group.ac->kind == ac::Kind::frame_relay);
}

// The last four bytes of an AII step with `count`.
void step(signalling::Identifier& aii, uint32_t member) {
    uint8_t* number = &aii.value[aii.value.size() - 4];
    wire::store32(number, wire::load32(number) + member);
}

}  // namespace

vccv::Path Planner::path_to(const config::Peer& peer) const {
    const auto next_hop = host.next_hop(peer.name);
    const Port& port = *ports[peer.port];
    vccv::Path path{.port = port.index(),
                    .psn = peer.psn,
                    .source_mac = port.mac(),
                    .next_hop_mac = next_hop.value_or(wire::MacAddress{}),
                    .tunnel_label_count = static_cast<uint8_t>(peer.tunnel_labels.size()),
                    .local_address = peer.local_address,
                    .peer_address = peer.address,
                    .oam_tc = peer.oam_tc,
                    .oam_dscp = peer.oam_dscp,
                    .data_tc = peer.data_tc,
                    .data_dscp = peer.data_dscp,
                    .inner_addresses = peer.inner_addresses,
                    .awaits_next_hop = !next_hop};
    std::ranges::copy(peer.vlans, path.vlans.begin());
    std::ranges::copy(peer.tunnel_labels, path.tunnel_labels.begin());
    return path;
}

ProfileSpec Planner::pw_profile(const config::PwGroup& group,
                                const signalling::Binding& binding) const {
    const config::Peer& peer = config.peers[group.peer];
    vccv::Path path = path_to(peer);
    path.l2tp_peer_port = binding.peer_udp_port;
    const vccv::Selection selection = selection_of(peer, group, binding);
    // With nothing in common we send no VCCV, so we answer none either (RFC 5085 section 5.3).
    const vccv::Capabilities accepted{
        binding.advertised.cc,
        selection.cc ? binding.advertised.cv & binding.received->cv : vccv::CvSet{}};
    const vccv::Channel channel{.control_word = binding.control_word,
                                .accepted = accepted,
                                .cc = selection.cc.value_or(vccv::Cc::ach),
                                .cv = selection.cv,
                                .bfd_accept_ttl_1 = group.bfd_accept_ttl_1,
                                .flow_label = binding.sends_flow_label,
                                .sequencing = binding.sequencing && binding.control_word,
                                .tagged = group.type == config::PwType::ethernet_tagged,
                                .local_cookie_size = binding.local_cookie.size,
                                .remote_cookie_size = binding.remote_cookie.size,
                                .offset_size = group.offset_size,
                                .mtu = group.mtu,
                                .draft_avps = group.draft_avps,
                                .oam_flow = group.oam_flow.value_or(default_flow(path)),
                                .takes_flow_label = binding.receives_flow_label,
                                .status_messages = group.status_messages.has_value(),
                                .relays_payload = relays_payload(group),
                                .length_field = length_field_of(group.type)};
    return with_keys({peer.name, {.channel = channel, .path = path}}, config, group.bfd_keychain);
}

ProfileSpec Planner::ip_bfd_profile(const config::Peer& peer) const {
    const engine::Profile profile{.transport = peer.bfd->multihop ? engine::Transport::multihop
                                                                  : engine::Transport::single_hop,
                                  .min_ttl = peer.bfd->min_ttl,
                                  .path = path_to(peer)};
    return with_keys({peer.name, profile}, config, peer.bfd->keychain);
}

SessionSpec Planner::pw_session(const config::PwGroup& group, uint32_t member,
                                const signalling::Binding& binding,
                                Profiles::Handle profile) const {
    const bool has_sbfd = profile->profile.channel.cv.has_any(vccv::sbfd_types);
    SessionSpec spec{.profile = std::move(profile),
                     .local_demux = binding.local_demux,
                     .remote_demux = binding.remote_demux,
                     .timers = group.bfd,
                     .pw = {binding.local_cookie.bytes, binding.remote_cookie.bytes}};
    if (group.sbfd.reflector.discriminator != 0 && !group.shutdown) {
        spec.pw.reflector = group.sbfd.reflector;
        spec.pw.reflector.discriminator += member;
    }
    if (has_sbfd && group.sbfd.continuous) {
        spec.sbfd_target =
            group.sbfd.target != 0 ? group.sbfd.target + member : binding.sbfd_target;
        spec.sbfd_timers = group.sbfd.timers;
    }
    if (has_ethernet_circuit(group) && is_ethernet(group.type) && group.forwards()) {
        spec.pw.circuit = {ports[group.ac->port]->index(),
                           static_cast<uint16_t>(group.ac->vlan + member)};
    }
    return spec;
}

PortRole Planner::role_of_port(size_t port) const {
    const bool has_circuits = std::ranges::any_of(config.pws, [&](const config::PwGroup& pw) {
        return has_ethernet_circuit(pw) && pw.ac->port == port;
    });
    // A port that nothing names may still be a way in from the core.
    return {.faces_core =
                !has_circuits || std::ranges::count(config.peers, port, &config::Peer::port) != 0,
            .has_circuits = has_circuits};
}

signalling::Offer offer_of(const config::PwGroup& group, uint32_t member) {
    const uint32_t reflector = group.sbfd.reflector.discriminator;
    signalling::Offer offer{
        .id = group.id + member,
        .type = static_cast<uint16_t>(group.type),
        .mtu = group.mtu,
        .vccv = group.vccv,
        .sequencing = group.sequencing,
        .fec129 = group.fec129,
        .group_id = group.group_id,
        .prefers_control_word = group.control_word,
        .flow_label = group.flow_label,
        .status_tlv = group.status_tlv,
        .requested_vlan = group.requested_vlan,
        .max_cells = group.max_cells,
        .description = group.description,
        .sublayer = group.sublayer,
        .cookie_size = group.cookie_size,
        // LDP does not carry it, so there a change needs no new signalling.
        .sbfd_discriminator =
            reflector != 0 && group.signalling == config::Signalling::l2tp ? reflector + member : 0,
        .draft_capability = group.draft_capability};
    if (offer.fec129) {
        step(offer.fec129->local_aii, member);
        step(offer.fec129->remote_aii, member);
    }
    return offer;
}

signalling::Binding static_binding(const config::Peer& peer, const config::PwGroup& group,
                                   uint32_t member) {
    const bool l2tp = is_l2tp(peer.psn);
    return {.local_demux = (l2tp ? group.local_session : group.local_label) + member,
            .remote_demux = (l2tp ? group.remote_session : group.remote_label) + member,
            .control_word = group.control_word,
            .sequencing = group.sequencing,
            .sends_flow_label = group.flow_label,
            .receives_flow_label = group.flow_label,
            .advertised = group.shutdown ? vccv::Capabilities{} : group.vccv,
            .received = group.vccv,
            .local_cookie = group.local_cookie,
            .remote_cookie = group.remote_cookie};
}

vccv::Selection selection_of(const config::Peer& peer, const config::PwGroup& group,
                             const signalling::Binding& binding) {
    if (group.shutdown) {
        return {.reason = "the PW is shut down"};
    }
    if (binding.advertised.cv.empty()) {
        return {.reason = "this end offers no VCCV"};
    }
    if (!binding.received) {
        return {.reason = "the peer offers no VCCV"};
    }
    vccv::Carrier carrier = group.carrier(peer.psn);
    carrier.control_word = binding.control_word;
    return vccv::select(binding.advertised, *binding.received, carrier);
}

}  // namespace pwoam::control
