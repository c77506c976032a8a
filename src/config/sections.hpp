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
    };
    struct PeerFacts {
        bool uses_labels = true;
        Ranges pw_ids;
        Ranges remote_labels;
    };

    std::string file_name;
    Config config;
    bool has_router_id = false;

    Names port_names{"port"};
    Names peer_names{"peer"};
    Names pw_names{"pw"};
    std::vector<PortFacts> ports;  // beside config.ports
    std::vector<PeerFacts> peers;  // beside config.peers

    std::map<std::string, Holder> devices;
    std::map<std::pair<wire::IpAddress, wire::IpAddress>, Holder> bfd_address_pairs;
    std::map<std::string, Ranges> pw_name_suffixes;  // "acme-3" is number 3 under "acme"
    Ranges local_labels;
};

void read_node(Table& table, Draft& draft);
void read_port(Table& table, Draft& draft);
void read_peer(Table& table, Draft& draft);
void read_pw(Table& table, Draft& draft);

}  // namespace pwoam::config
