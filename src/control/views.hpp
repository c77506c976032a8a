// SPDX-License-Identifier: BSD-3-Clause
// What the node shows of itself. References and string views hold until the next call that
// changes the node.
#pragma once

#include <variant>

#include "config/model.hpp"
#include "control/signalling_views.hpp"
#include "datapath/stats.hpp"
#include "pwoam/defect/defects.hpp"

namespace pwoam::control {

using WallTime = std::chrono::system_clock::time_point;

struct BfdView {
    bfd::Status status;
    Duration last_detection{};  // zero if the session never timed out from Up
    std::string_view keychain;  // empty without authentication
};

struct SbfdView {
    bfd::Reflector reflector;
    uint32_t target = 0;
    std::optional<BfdView> initiator;
};

// The state of one protocol, under the names that its JSON fields have.
using Detail = std::variant<bool, uint64_t, std::string>;
using Details = std::vector<std::pair<std::string_view, Detail>>;

struct CircuitView {
    ac::Kind kind{};
    std::string_view port;  // or link
    uint16_t vlan = 0;
    uint16_t vpi = 0;
    uint16_t vci = 0;
    uint16_t dlci = 0;
};

struct LinkView {
    config::Link settings;
    bool carrier = false;
    size_t circuits = 0;
    Details details;
};

struct CauseView {
    defect::Finding finding{};
    WallTime since;
    bool held = false;  // gone, but kept by hold-down or dampening
};

struct StateView {
    bool holds = false;
    WallTime since;  // while it holds
    std::vector<CauseView> causes;
};

// The ways in which the peer is told of our defects.
struct Notifiers {
    bool ldp_status = false;
    bool ldp_withdrawal = false;
    bool l2tp = false;
    bool bfd = false;
    bool status_messages = false;
    bool cells = false;
};

// What only a PW's own page and `show ac` need.
struct DefectsView {
    std::array<StateView, defect::all_defects.size()> states;
    defect::Actions actions;
    Notifiers notifiers;
    std::optional<WallTime> held_until;
    bool dampened = false;
    // By protocol: "cfm", "atm", "lmi", "cells", "status_messages".
    std::vector<std::pair<std::string_view, Details>> protocols;
};

// The PWs that are down for one cause, in one place.
struct AlarmView {
    defect::Finding cause{};
    std::string_view subject_kind;  // "port", "link" or "peer"
    std::string_view subject;
    size_t pws = 0;
    WallTime since;
};

struct TunnelFaults {
    bool rx = false;
    bool tx = false;
};

struct CircuitFaults {
    bool forward = false;
    bool reverse = false;
};

struct PwView {
    std::string_view name;
    std::string_view peer;
    uint32_t id = 0;
    config::PwType type{};
    bool up = false;
    bool verified = false;
    defect::Finding cause{};  // the one that `reason` tells of
    std::string reason;
    WallTime since;
    uint32_t flaps = 0;
    vccv::Psn psn{};
    uint32_t local_demux = 0;  // a label, or an L2TPv3 session ID; zero until known
    uint32_t remote_demux = 0;
    bool control_word = false;
    config::Sublayer sublayer{};  // of L2TPv3
    bool flow_label = false;
    bool sequencing = false;
    uint16_t mtu = 0;
    std::optional<CircuitView> ac;
    std::optional<vccv::Cc> cc;
    vccv::CvSet cv;
    std::vector<defect::Defect> defects;
    engine::Faults faults;
    CircuitFaults circuit_faults;
    unsigned worker = 0;
    std::optional<BfdView> bfd;
    std::optional<SbfdView> sbfd;
    config::Signalling signalling{};
    std::string_view description;
    bool signalled = false;
    vccv::Capabilities advertised;
    std::optional<vccv::Capabilities> received;
    std::string vccv_note;  // why nothing is selected
    std::optional<signalling::RemoteEnd> remote;
};

struct PeerBfdView {
    std::string_view peer;
    bool multihop = false;
    BfdView bfd;
};

struct PortView {
    std::string name;
    std::string device;
    std::string driver;
    wire::MacAddress mac;
    bool link_up = false;
    unsigned queues = 0;
    uint16_t mtu = 0;
    datapath::PortStats stats;
    std::string tap;  // empty for none
};

struct WorkerView {
    std::optional<unsigned> cpu;
    size_t sessions = 0;
    // Over the last second.
    double load = 0;
    double rx_pps = 0;
    double tx_pps = 0;
    datapath::WorkerStats stats;
};

struct Count {
    size_t total = 0;
    size_t up = 0;
};

struct PwTally {
    Count pws;
    size_t signalled = 0;
    Count bfd;
    Count sbfd;  // continuous initiators
    std::array<size_t, defect::all_defects.size()> defects{};
};

// Of the PWs' sessions, since start.
struct DownEvents {
    uint64_t all = 0;
    uint64_t failures = 0;
};

struct Summary {
    wire::IpAddress router_id;
    Duration uptime{};
    bool hugepages = false;
    size_t workers = 0;
    Count ports;
    size_t peers = 0;
    Count peer_bfd;
    PwTally tally;
    DownEvents down_events;
    DownEvents sbfd_down_events;
};

// Summed over the workers.
struct CountersView {
    std::vector<std::pair<std::string_view, uint64_t>> drops;
    std::vector<std::pair<std::string_view, uint64_t>> packets;
};

// Counts of PWs.
struct Changes {
    size_t added = 0;
    size_t changed = 0;
    size_t removed = 0;
    size_t unchanged = 0;
};

struct Refusal {
    bool bad_configuration = true;  // otherwise the file is right, but a device failed
    std::vector<std::string> errors;
};

}  // namespace pwoam::control
