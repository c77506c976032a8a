// SPDX-License-Identifier: BSD-3-Clause
// A peer's LDP session or L2TPv3 control connection.
#include <fmt/format.h>

#include "config/secrets.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;

// The error never quotes the value.
struct Secret {
    size_t shortest = 0;
    size_t longest = 0;

    Parsed<std::string> operator()(std::string_view text) const {
        if (text.size() < shortest || text.size() > longest) {
            return tl::unexpected(fmt::format("must have {} to {} bytes", shortest, longest));
        }
        return std::string(text);
    }
};

constexpr Secret tcp_md5_password{1, 80};  // the kernel's TCP_MD5SIG_MAXKEYLEN
// An empty one gives an integrity check without authentication (RFC 3931 section 4.3).
constexpr Secret l2tp_secret{0, 255};

// LDP carries 16 bits of seconds, and a hold time of 65535 means for ever.
constexpr WholeSeconds ldp_time{1s, 65534s};

void read_ldp(Table& table, PeerLdp& ldp, const std::string& config_file) {
    ldp.password = read_secret(table, {"password", "password_file"}, config_file, tcp_md5_password)
                       .value_or("");
    table.optional("hello_hold", ldp.hello_hold, ldp_time);
    table.optional("keepalive", ldp.keepalive, ldp_time);
    table.optional("group_status", ldp.group_status, boolean);
    table.finish();
}

void read_l2tp(Table& table, PeerL2tp& l2tp, const std::string& config_file) {
    static const Choice digest(std::array{Digest::md5, Digest::sha1});
    l2tp.secret = read_secret(table, {"secret", "secret_file"}, config_file, l2tp_secret);
    const bool has_digest = table.optional("digest", l2tp.digest, digest);
    table.optional("hello", l2tp.hello,
                   [](const Value& value) { return duration_within(value, 10ms, 1h); });
    table.optional("retransmit", l2tp.retransmit,
                   [](const Value& value) { return duration_within(value, 10ms, 1min); });
    table.optional("retries", l2tp.retries, Integer<uint8_t>{1});
    // Half of the sequence numbers count as old (RFC 3931 section 4.2).
    table.optional("window", l2tp.window, Integer<uint16_t>{1, INT16_MAX});
    table.finish();

    if (has_digest && !l2tp.secret && table.sound("secret", "secret_file")) {
        table.error("digest", "has no effect without secret");
    }
}

std::string_view protocol_title(Signalling protocol) {
    return protocol == Signalling::ldp ? "LDP" : "L2TPv3";
}

// A message finds its peer by these addresses alone.
void claim_addresses(Table& table, std::string_view key, Signalling protocol, const Peer& peer,
                     Draft& draft) {
    const auto [entry, added] = draft.signalling_address_pairs.try_emplace(
        {protocol, peer.local_address, peer.address}, Holder{"peer", peer.name, table.line(key)});
    if (!added) {
        table.error(
            key, fmt::format(R"(peer "{}" cannot run {} from {} to {}: {} already does)", peer.name,
                             protocol_title(protocol), to_string(peer.local_address),
                             to_string(peer.address), to_string(entry->second)));
    }
}

}  // namespace

void read_peer_signalling(Table& table, Peer& peer, const std::string& config_file) {
    table.conceal();
    table.table("ldp", [&](Table& ldp) { read_ldp(ldp, peer.ldp.emplace(), config_file); });
    table.table("l2tp", [&](Table& l2tp) { read_l2tp(l2tp, peer.l2tp.emplace(), config_file); });
}

void need_signalling(Table& table, std::string_view key, Signalling protocol, size_t peer_index,
                     Draft& draft) {
    Peer& peer = draft.config.peers[peer_index];
    Draft::PeerFacts& facts = draft.peers[peer_index];
    const bool l2tp = protocol == Signalling::l2tp;
    if (l2tp != is_l2tp(peer.psn)) {
        table.error(key, fmt::format(R"({} signals only {} PWs, and peer "{}" has psn = "{}")",
                                     protocol_title(protocol), l2tp ? "L2TPv3" : "MPLS", peer.name,
                                     name(peer.psn)));
        return;
    }
    if (std::exchange(facts.is_signalled, true)) {
        return;
    }
    if (l2tp) {
        peer.l2tp = peer.l2tp.value_or(PeerL2tp{});
    } else {
        peer.ldp = peer.ldp.value_or(PeerLdp{});
    }
    if (facts.has_port && draft.ports[peer.port].is_loopback) {
        table.error(key, fmt::format(R"({} cannot reach peer "{}": port "{}" is a loopback)",
                                     protocol_title(protocol), peer.name,
                                     draft.config.ports[peer.port].name));
        return;
    }
    if (facts.has_port) {
        need_tap(table, key, peer.port, draft);
    }
    if (facts.has_addresses) {
        claim_addresses(table, key, protocol, peer, draft);
    }
}

}  // namespace pwoam::config
