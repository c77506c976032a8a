// SPDX-License-Identifier: BSD-3-Clause
// A kernel socket for the L2TPv3 control messages of one local address.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "control/descriptor.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::control {

class L2tpSocket {
public:
    struct Endpoint {
        wire::IpAddress address;
        bool over_udp = false;

        auto operator<=>(const Endpoint&) const = default;
    };

    struct Received {
        wire::IpAddress source;
        uint16_t udp_port = 0;
        wire::Bytes message;  // valid until the next receive()
    };

    static tl::expected<L2tpSocket, std::string> open(const Endpoint& local);

    int descriptor() const { return descriptor_.get(); }
    std::optional<Received> receive();
    // A message that the kernel cannot send is as good as lost, and is sent again in its time.
    void send(const wire::IpAddress& to, uint16_t udp_port, wire::Bytes message) const;

private:
    L2tpSocket(const Endpoint& local, Descriptor descriptor);

    Endpoint local_;
    Descriptor descriptor_;
    wire::Buffer buffer_;
};

}  // namespace pwoam::control
