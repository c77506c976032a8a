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
    return type == PwType::ethernet ? "ethernet" : "ethernet-tagged";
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
