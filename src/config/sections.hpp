// SPDX-License-Identifier: BSD-3-Clause
// One reader per section. Each adds to the draft, and checks its table against those before it.
#pragma once

#include <map>

#include "config/registry.hpp"
#include "config/table.hpp"

namespace pwoam::config {

// The configuration so far. It is fit for use only if no error was recorded.
struct Draft {
    struct PortFacts {
        bool needs_next_hop = false;
        Ranges vlans;                      // of circuits, and the outer ones of peers
        std::optional<Holder> first_user;  // a peer or a circuit
        bool is_one_circuit = false;
    };
    struct PeerFacts {
        bool has_psn = false;
        Ranges pw_ids;
        Ranges remote_labels;
        Ranges remote_sessions;
    };

    std::string file_name;
    Config config;
    bool has_router_id = false;
    bool has_ping_rates = false;

    Names port_names{"port"};
    Names keychain_names{"keychain"};
    Names peer_names{"peer"};
    Names pw_names{"pw"};
    std::vector<PortFacts> ports;  // beside config.ports
    std::vector<PeerFacts> peers;  // beside config.peers

    std::map<std::string, Holder> devices;
    std::map<std::pair<wire::IpAddress, wire::IpAddress>, Holder> bfd_address_pairs;
    std::map<std::string, Ranges> pw_name_suffixes;  // "acme-3" is number 3 under "acme"
    Ranges local_labels;
    Ranges local_sessions;
    Ranges reflectors;
    uint64_t pw_total = 0;
    uint64_t l2tp_pw_total = 0;
    double pings_per_second = 0;
};

void read_node(Table& table, Draft& draft);
void read_port(Table& table, Draft& draft);
void read_keychain(Table& table, Draft& draft);
void read_peer(Table& table, Draft& draft);
void read_pw(Table& table, Draft& draft);

// The `keychain` key of a `bfd` table.
std::optional<size_t> read_keychain_name(Table& table, Draft& draft);

}  // namespace pwoam::config
