// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

// 0 and 2 are explicit null (RFC 3032 section 2.1).
Parsed<uint32_t> tunnel_label(const Value& value) {
    if (value.kind == Value::Kind::integer && (value.integer == 0 || value.integer == 2)) {
        return static_cast<uint32_t>(value.integer);
    }
    return label(value).map_error([](const std::string& cause) {
        return cause + "; 0 and 2 (explicit null) are allowed too";
    });
}

void read_bfd(Table& table, PeerBfd& bfd, Draft& draft) {
    read_timers(table, bfd.timers);
    table.optional("multihop", bfd.multihop, boolean);
    bfd.min_ttl = bfd.multihop ? 1 : 255;
    const bool has_min_ttl = table.optional("min_ttl", bfd.min_ttl, Integer<uint8_t>{1});
    bfd.keychain = read_keychain_name(table, draft);
    table.finish();

    if (has_min_ttl && !bfd.multihop && table.sound("multihop")) {
        table.error("min_ttl",
                    "needs multihop = true; single hop takes only TTL 255 (RFC 5881 section 5)");
    }
}

// Returns whether both addresses are known and fit together.
bool settle_addresses(Table& table, Peer& peer, const Draft& draft) {
    if (!table.sound("address", "local_address")) {
        return false;
    }
    const bool given = table.has("local_address");
    if (!given) {
        peer.local_address = draft.config.node.router_id;
    }
    if (!given && peer.address.is_v6) {
        table.error("local_address", "is required with an IPv6 address, as router_id is IPv4");
        return false;
    }
    return check_same_family(table, "local_address", peer.local_address, "address", peer.address) &&
           (given || draft.has_router_id);
}

void read_inner_addresses(Table& table, Peer& peer) {
    vccv::AddressPair inner;
    const bool has_peer = table.optional("inner_address", inner.peer, ip_address);
    const bool has_local = table.optional("inner_local_address", inner.local, ip_address);
    if (table.has("inner_address") || table.has("inner_local_address")) {
        table.require("inner_address");
        table.require("inner_local_address");
    }
    if (has_peer && has_local &&
        check_same_family(table, "inner_local_address", inner.local, "inner_address", inner.peer)) {
        peer.inner_addresses = inner;
    }
}

// A packet that carries no discriminator yet finds its session by these addresses alone.
void claim_bfd_addresses(Table& table, const Peer& peer, Draft& draft) {
    const auto [entry, added] = draft.bfd_address_pairs.try_emplace(
        {peer.local_address, peer.address}, Holder{"peer", peer.name, table.line("bfd")});
    if (!added) {
        table.error("bfd",
                    fmt::format("{} already runs BFD from {} to {}", to_string(entry->second),
                                to_string(peer.local_address), to_string(peer.address)));
    }
}

void attach_to_port(Table& table, Peer& peer, const std::string& port_name, Draft& draft) {
    const auto port = draft.port_names.resolve(table, "port", port_name);
    if (!port) {
        return;
    }
    peer.port = *port;
    draft.peers.back().has_port = true;
    Draft::PortFacts& facts = draft.ports[*port];
    if (!facts.first_user) {
        facts.first_user = {"peer", peer.name, table.line("port")};
    }
    if (!peer.vlans.empty()) {
        // Peers may share a VLAN; the claim only keeps circuits off it.
        facts.vlans.claim(peer.vlans.front(), 1, {"peer", peer.name, table.line("vlan")});
    }
    if (!peer.next_hop_mac && table.sound("next_hop_mac")) {
        need_tap(table, "port", *port, draft);
    }
}

void settle_signalling(Table& table, Draft& draft) {
    for (const Signalling protocol : {Signalling::ldp, Signalling::l2tp}) {
        const std::string_view key = name(protocol);
        if (table.has(key) && table.sound(key, "psn")) {
            need_signalling(table, key, protocol, draft.peers.size() - 1, draft);
        }
    }
}

}  // namespace

void read_peer(Table& table, Draft& draft) {
    static const Choice psn_type(vccv::all_psn);
    Peer& peer = draft.config.peers.emplace_back();
    std::string port_name;
    table.required("name", peer.name, object_name);
    table.optional("shutdown", peer.shutdown, boolean);
    table.required("address", peer.address, ip_address);
    table.optional("local_address", peer.local_address, ip_address);
    table.required("port", port_name, object_name);
    table.optional("psn", peer.psn, psn_type);
    table.optional("next_hop_mac", peer.next_hop_mac, mac_address);
    table.list("vlan", peer.vlans, vlan_id, limits::vlan_tags);
    table.list("tunnel_labels", peer.tunnel_labels, tunnel_label, limits::tunnel_labels);
    table.optional("oam_tc", peer.oam_tc, Integer<uint8_t>{0, 7});
    table.optional("global_id", peer.global_id, Integer<uint32_t>{0});
    table.optional("oam_dscp", peer.oam_dscp, Integer<uint8_t>{0, 63});
    table.optional("data_tc", peer.data_tc, Integer<uint8_t>{0, 7});
    table.optional("data_dscp", peer.data_dscp, Integer<uint8_t>{0, 63});
    read_inner_addresses(table, peer);
    table.table("bfd", [&](Table& bfd) { read_bfd(bfd, peer.bfd.emplace(), draft); });
    read_peer_signalling(table, peer, draft.file_name);
    table.finish();

    draft.peer_names.add(table, peer.name);
    draft.peers.push_back({.has_psn = table.sound("psn")});
    attach_to_port(table, peer, port_name, draft);
    draft.peers.back().has_addresses = settle_addresses(table, peer, draft);
    if (draft.peers.back().has_addresses && peer.bfd) {
        claim_bfd_addresses(table, peer, draft);
    }
    settle_signalling(table, draft);
    if (is_l2tp(peer.psn) && !peer.tunnel_labels.empty()) {
        table.error("tunnel_labels", fmt::format("is for MPLS, and psn is \"{}\"", name(peer.psn)));
    }
}

}  // namespace pwoam::config
