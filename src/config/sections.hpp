// SPDX-License-Identifier: BSD-3-Clause
// One reader per section. Each adds to the draft, and checks its table against those before it.
#pragma once

#include <map>
#include <tuple>

#include "config/registry.hpp"
#include "config/table.hpp"

namespace pwoam::config {

// The configuration so far. It is fit for use only if no error was recorded.
struct Draft {
    struct PortFacts {
        unsigned line = 0;
        bool is_loopback = false;
        bool awaits_tap = false;  // it gets one by the default name once something needs it
        Ranges vlans;             // of circuits, and the outer ones of peers
        std::optional<Holder> first_user;  // a peer or a circuit
        bool is_one_circuit = false;
    };
    struct LinkFacts {
        bool has_kind = false;
        std::map<uint16_t, Ranges> circuits;  // VCIs by VPI, or DLCIs under zero
    };
    struct PeerFacts {
        bool has_psn = false;
        bool has_port = false;
        bool has_addresses = false;
        bool is_signalled = false;
        Ranges pw_ids;
        Ranges remote_labels;
        Ranges remote_sessions;
        std::map<std::pair<Fec129, uint32_t>, Ranges> attachments;
    };

    std::string file_name;
    Config config;
    bool has_router_id = false;
    bool has_ping_rates = false;
    unsigned label_range_line = 0;

    Names port_names{"port"};
    Names link_names{"link"};
    Names keychain_names{"keychain"};
    Names peer_names{"peer"};
    Names template_names{"template"};
    Names pw_names{"pw"};
    std::vector<PortFacts> ports;                                 // beside config.ports
    std::vector<LinkFacts> links;                                 // beside config.links
    std::vector<PeerFacts> peers;                                 // beside config.peers
    std::vector<std::shared_ptr<const Table::Source>> templates;  // null for one with a fault

    std::map<std::string, Holder> devices;
    std::vector<std::pair<Endpoint, Holder>> link_endpoints;
    std::map<std::pair<wire::IpAddress, wire::IpAddress>, Holder> bfd_address_pairs;
    std::map<std::tuple<Signalling, wire::IpAddress, wire::IpAddress>, Holder>
        signalling_address_pairs;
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
void read_link(Table& table, Draft& draft);
void read_keychain(Table& table, Draft& draft);
void read_peer(Table& table, Draft& draft);
void read_template(Table& table, Draft& draft);
void read_pw(Table& table, Draft& draft);
void read_metrics(Table& table, Draft& draft);

// For a draft that is complete and has no other error.
std::optional<Error> check_label_range(const Draft& draft);

Parsed<Endpoint> endpoint(const Value& value, bool may_be_wildcard);
Parsed<std::string> interface_name(const Value& value);
void read_tap(Table& table, Port& port);
// Of the port that was read last.
void settle_tap(Table& table, Draft& draft);
// Gives the port a TAP, unless it has one or can have none. Reports on `key`.
void need_tap(Table& table, std::string_view key, size_t port_index, Draft& draft);

// The `ldp` and `l2tp` tables. Errors quote no value that `table` reads afterwards.
void read_peer_signalling(Table& table, Peer& peer, const std::string& config_file);
// Has the peer, whose psn is known, run the protocol. Reports on `key`.
void need_signalling(Table& table, std::string_view key, Signalling protocol, size_t peer_index,
                     Draft& draft);

// The `keychain` key of a `bfd` table.
std::optional<size_t> read_keychain_name(Table& table, Draft& draft);

}  // namespace pwoam::config
