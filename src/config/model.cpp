// SPDX-License-Identifier: BSD-3-Clause
#include "config/model.hpp"

#include <array>

namespace pwoam::config {

std::string to_string(const Device& device) {
    switch (device.kind) {
        case Device::Kind::linux_interface:
            return "linux:" + device.target;
        case Device::Kind::pci:
            return device.target;
        case Device::Kind::memif_server:
            return "memif:" + device.target + ",server";
        case Device::Kind::memif_client:
            return "memif:" + device.target + ",client";
        case Device::Kind::vdev:
            return "vdev:" + device.target;
        case Device::Kind::loopback:
            break;
    }
    return "loopback";
}

std::string_view name(PwType type) {
    switch (type) {
        case PwType::frame_relay_martini:
            return "frame-relay-martini";
        case PwType::aal5_sdu:
            return "aal5-sdu";
        case PwType::ethernet_tagged:
            return "ethernet-tagged";
        case PwType::atm_cell:
            return "atm-cell";
        case PwType::ip:
            return "ip";
        case PwType::aal5_pdu:
            return "aal5-pdu";
        case PwType::frame_relay:
            return "frame-relay";
        case PwType::ethernet:
            break;
    }
    return "ethernet";
}

std::string to_string(const Endpoint& endpoint) {
    const std::string host = to_string(endpoint.address);
    return (endpoint.address.is_v6 ? '[' + host + ']' : host) + ':' + std::to_string(endpoint.port);
}

std::string_view name(Digest digest) {
    return digest == Digest::md5 ? "md5" : "sha1";
}

std::string_view name(Signalling signalling) {
    constexpr std::array names{"static", "ldp", "l2tp"};
    return names[static_cast<size_t>(signalling)];
}

std::string_view name(PingType type) {
    constexpr std::array names{"icmp", "lsp", "sbfd"};
    return names[static_cast<size_t>(type)];
}

std::string_view name(FecForm form) {
    constexpr std::array names{"fec128", "fec128-old", "fec129", "static"};
    return names[static_cast<size_t>(form)];
}

}  // namespace pwoam::config
