// SPDX-License-Identifier: BSD-3-Clause
// The kernel sees every frame of a linux: port too. It would answer our BFD, ping replies and IP
// tunnels with ICMP "unreachable", unless a socket takes them. These sockets take and discard.
#pragma once

#include <map>

#include "config/model.hpp"
#include "control/descriptor.hpp"

namespace pwoam::control {

class KernelSinks {
public:
    struct Endpoint {
        std::string interface;
        wire::IpAddress address;
        uint8_t protocol;
        uint16_t udp_port;

        auto operator<=>(const Endpoint&) const = default;
    };

    void apply(const config::Config& config);

private:
    std::map<Endpoint, Descriptor> sinks_;
};

}  // namespace pwoam::control
