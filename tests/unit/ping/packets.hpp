// SPDX-License-Identifier: BSD-3-Clause
// IP packets and LSP ping messages written out from the RFCs, without the library.
#pragma once

#include "../lib/frames.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::test::echo {

// We are 192.0.2.1 or 2001:db8::1, and the peer is number 2.
inline const Octets us = hex("c0000201");
inline const Octets peer = hex("c0000202");
inline const Octets loopback = hex("7f000001");
inline const Octets us6 = hex("20010db8 00000000 00000000 00000001");
inline const Octets peer6 = hex("20010db8 00000000 00000000 00000002");
inline const Octets loopback6 = hex("00000000 00000000 0000ffff 7f000001");

inline vccv::Path path_between(const Octets& local, const Octets& remote) {
    return {.local_address = wire::IpAddress::from(local),
            .peer_address = wire::IpAddress::from(remote)};
}

inline Octets octets(wire::Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

struct Ip {
    Octets source;
    Octets destination;
    uint8_t ttl = 255;
    uint8_t tos = 0xc0;
    Octets options;  // in IPv6, a hop-by-hop header without its first byte

    Octets around(uint8_t protocol, const Octets& payload) const {
        if (source.size() == 16) {
            const Octets rest = options.empty() ? payload : Octets{protocol} + options + payload;
            return be32(6U << 28 | tos << 20) + be16(rest.size()) +
                   Octets{options.empty() ? protocol : uint8_t{0}, ttl} + source + destination +
                   rest;
        }
        const size_t size = 20 + options.size();
        const Octets header = Octets{static_cast<uint8_t>(0x40 + size / 4), tos} +
                              be16(size + payload.size()) + hex("0000 4000") +
                              Octets{ttl, protocol, 0, 0} + source + destination + options;
        return header.with(10, internet_checksum(header)) + payload;
    }

    Octets checksum(uint8_t protocol, const Octets& payload) const {
        return internet_checksum(source + destination + be16(protocol) + be16(payload.size()) +
                                 payload);
    }

    Octets udp(uint16_t from, uint16_t to, const Octets& payload) const {
        const Octets datagram =
            be16(from) + be16(to) + be16(8 + payload.size()) + be16(0) + payload;
        return around(17, datagram.with(6, checksum(17, datagram)));
    }

    Octets icmp(const Octets& message) const {
        return source.size() == 16 ? around(58, message.with(2, checksum(58, message)))
                                   : around(1, message.with(2, internet_checksum(message)));
    }
};

inline Octets tlv(uint16_t type, const Octets& value) {
    return be16(type) + be16(value.size()) + value + Octets((4 - value.size() % 4) % 4, 0);
}

inline Octets fec_stack(uint16_t type, const Octets& value) {
    return tlv(1, tlv(type, value));
}

}  // namespace pwoam::test::echo
