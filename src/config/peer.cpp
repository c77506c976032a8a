// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

enum class Psn { mpls, mpls_ip, mpls_gre, mpls_udp, l2tp_ip, l2tp_udp };
constexpr std::array all_psn{Psn::mpls,     Psn::mpls_ip, Psn::mpls_gre,
                             Psn::mpls_udp, Psn::l2tp_ip, Psn::l2tp_udp};

std::string_view name(Psn psn) {
    constexpr std::array names{"mpls", "mpls-ip", "mpls-gre", "mpls-udp", "l2tp-ip", "l2tp-udp"};
    return names[static_cast<size_t>(psn)];
}

// 0 and 2 are explicit null (RFC 3032 section 2.1).
Parsed<uint32_t> tunnel_label(const Value& value) {
    if (value.kind == Value::Kind::integer && (value.integer == 0 || value.integer == 2)) {
        return static_cast<uint32_t>(value.integer);
    }
    return label(value).map_error([](const std::string& cause) {
        return cause + "; 0 and 2 (explicit null) are allowed too";
    });
}

void read_bfd(Table& table, PeerBfd& bfd) {
    read_timers(table, bfd.timers);
    table.optional("multihop", bfd.multihop, boolean);
    bfd.min_ttl = bfd.multihop ? 1 : 255;
    const bool has_min_ttl = table.optional("min_ttl", bfd.min_ttl, Integer<uint8_t>{1});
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
    if (peer.local_address.is_v6 != peer.address.is_v6) {
        table.error("local_address",
                    given ? fmt::format("must be IPv{}, as address is", peer.address.is_v6 ? 6 : 4)
                          : "is required with an IPv6 address, as router_id is IPv4");
        return false;
    }
    return given || draft.has_router_id;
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
    if (draft.ports[*port].needs_next_hop && !peer.next_hop_mac && table.sound("next_hop_mac")) {
        table.error("next_hop_mac", "is required, except on a loopback port");
    }
}

}  // namespace

void read_peer(Table& table, Draft& draft) {
    static const Choice psn_type(all_psn);
    Peer& peer = draft.config.peers.emplace_back();
    std::string port_name;
    Psn psn = Psn::mpls;
    table.required("name", peer.name, object_name);
    table.required("address", peer.address, ip_address);
    table.optional("local_address", peer.local_address, ip_address);
    table.required("port", port_name, object_name);
    table.optional("psn", psn, psn_type);
    table.optional("next_hop_mac", peer.next_hop_mac, mac_address);
    table.list("vlan", peer.vlans, Integer<uint16_t>{1, 4094}, limits::vlan_tags);
    table.list("tunnel_labels", peer.tunnel_labels, tunnel_label, limits::tunnel_labels);
    table.optional("oam_tc", peer.oam_tc, Integer<uint8_t>{0, 7});
    table.optional("oam_dscp", peer.oam_dscp, Integer<uint8_t>{0, 63});
    table.table("bfd", [&](Table& bfd) { read_bfd(bfd, peer.bfd.emplace()); });
    table.finish();

    draft.peer_names.add(table, peer.name);
    draft.peers.push_back({.uses_labels = psn != Psn::l2tp_ip && psn != Psn::l2tp_udp});
    attach_to_port(table, peer, port_name, draft);
    if (settle_addresses(table, peer, draft) && peer.bfd) {
        claim_bfd_addresses(table, peer, draft);
    }
    if (psn != Psn::mpls) {
        refuse_unsupported(table, "psn", name(psn));
    }
}

}  // namespace pwoam::config
