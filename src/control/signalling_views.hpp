// SPDX-License-Identifier: BSD-3-Clause
// What `show ldp` and `show l2tp` say of one peer.
#pragma once

#include <optional>
#include <string>

#include "pwoam/time.hpp"
#include "pwoam/wire/address.hpp"

namespace pwoam::control {

struct SignallingPeerView {
    std::string peer;
    wire::IpAddress address;
    std::string state;
    std::optional<Duration> uptime;
    size_t pws = 0;
    size_t pws_bound = 0;
    uint64_t messages_rx = 0;
    uint64_t messages_tx = 0;
    uint64_t resets = 0;
    std::string last_error;
};

struct LdpPeerView : SignallingPeerView {
    std::optional<bool> active;  // our role, once a Hello has come
    std::optional<wire::IpAddress> lsr_id;
    bool md5 = false;
    Duration keepalive{};
    Duration hello_hold{};
    size_t unclaimed_mappings = 0;
};

struct L2tpPeerView : SignallingPeerView {
    bool over_udp = false;
    uint32_t local_id = 0;
    uint32_t remote_id = 0;
    std::string remote_host;
    std::string digest;  // empty without authentication
    uint64_t retransmissions = 0;
};

}  // namespace pwoam::control
