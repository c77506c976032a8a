// SPDX-License-Identifier: BSD-3-Clause
// One end of a control connection, with what it has reported.
#pragma once

#include <random>

#include "pwoam/l2tp/peer.hpp"

namespace pwoam::test {

inline l2tp::Settings settings(std::optional<std::string> secret = {}) {
    return {
        .host_name = "pe", .router_id = 0x0a000001, .pw_types = {5}, .secret = std::move(secret)};
}

inline signalling::Offer offer(uint32_t id) {
    return {.id = id,
            .type = 5,
            .vccv = {{vccv::Cc::v_bit},
                     {vccv::Cv::icmp_ping, vccv::Cv::bfd_raw, vccv::Cv::bfd_raw_status}},
            .cookie_size = 8};
}

struct End {
    explicit End(uint64_t seed, const l2tp::Settings& given = settings())
        : peer(given, ids, std::mt19937_64(seed)) {}

    std::vector<l2tp::Datagram> transmit(Time now) {
        std::vector<l2tp::Datagram> datagrams = peer.transmit(now);
        while (auto change = peer.sessions().next_change()) {
            bindings[change->pw_id] = std::move(change->binding);
        }
        return datagrams;
    }

    l2tp::SessionIds ids;
    l2tp::Peer peer;
    std::map<uint32_t, signalling::Binding> bindings;
};

}  // namespace pwoam::test
