// SPDX-License-Identifier: BSD-3-Clause
// Frames written out from the RFCs. Nothing here uses the library, so it can judge the library.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pwoam::test {

struct Octets : std::vector<uint8_t> {
    using vector::vector;

    Octets slice(size_t from, size_t count) const {
        const auto part = std::span(*this).subspan(from, count);
        return {part.begin(), part.end()};
    }
    Octets with(size_t offset, const Octets& patch) const {
        Octets result = *this;
        for (size_t i = 0; i < patch.size(); ++i) {
            result.at(offset + i) = patch[i];
        }
        return result;
    }
    friend Octets operator+(Octets front, const Octets& back) {
        for (const uint8_t octet : back) {
            front.push_back(octet);
        }
        return front;
    }
};

// Spaces between octets are ignored.
inline Octets hex(std::string_view text) {
    Octets result;
    for (size_t i = 0; (i = text.find_first_not_of(' ', i)) != std::string_view::npos; i += 2) {
        result.push_back(std::stoi(std::string(text.substr(i, 2)), nullptr, 16));
    }
    return result;
}

inline Octets be16(size_t value) {
    return {static_cast<uint8_t>(value >> 8), static_cast<uint8_t>(value)};
}

inline Octets be32(uint32_t value) {
    return be16(value >> 16) + be16(value);
}

// RFC 1071, an octet at a time.
inline Octets internet_checksum(const Octets& octets) {
    uint32_t sum = 0;
    for (size_t i = 0; i < octets.size(); ++i) {
        sum += i % 2 == 0 ? octets[i] << 8 : octets[i];
        sum = (sum & 0xffff) + (sum >> 16);
    }
    return be16(~sum);
}

// RFC 3032 section 2.1, with traffic class 6.
inline Octets label(uint32_t value, uint8_t ttl = 255) {
    return be32(value << 12 | 0xc00 | ttl);
}

inline Octets bottom_label(uint32_t value, uint8_t ttl = 255) {
    return be32(value << 12 | 0xd00 | ttl);
}

// 192.0.2.host or 2001:db8::host.
inline Octets address(uint8_t host, bool v6) {
    return hex(v6 ? "20010db8 00000000 00000000 000000" : "c00002") + Octets{host};
}

// RFC 791 or RFC 8200 between two such hosts, with DSCP CS6.
inline Octets ip_packet(uint8_t from, uint8_t to, bool v6, uint8_t protocol,
                        const Octets& payload) {
    const Octets addresses = address(from, v6) + address(to, v6);
    if (v6) {
        return hex("6c000000") + be16(payload.size()) + Octets{protocol, 255} + addresses + payload;
    }
    const Octets header = hex("45c0") + be16(20 + payload.size()) + hex("0000 4000") +
                          Octets{255, protocol, 0, 0} + addresses;
    return header.with(10, internet_checksum(header)) + payload;
}

struct Datagram {
    Octets source;  // 4 or 16 octets
    Octets destination;
    uint16_t source_port = 49152;
    uint16_t destination_port = 3784;
    uint8_t ttl = 255;
    Octets options;  // IPv4 options, or a whole IPv6 hop-by-hop header

    // RFC 768 in RFC 791 or RFC 8200, with DSCP CS6.
    Octets carrying(const Octets& payload) const {
        const size_t size = 8 + payload.size();
        Octets udp = be16(source_port) + be16(destination_port) + be16(size) + be16(0) + payload;
        const Octets sum = internet_checksum(source + destination + be16(17) + be16(size) + udp);
        udp = udp.with(6, sum == be16(0) ? be16(0xffff) : sum);
        if (source.size() == 16) {
            return hex("6c000000") + be16(options.size() + size) +
                   be16((options.empty() ? 17 << 8 : 0) | ttl) + source + destination + options +
                   udp;
        }
        const Octets header = be16(0x45c0 + (options.size() / 4 << 8)) +
                              be16(20 + options.size() + size) + hex("0000 4000") +
                              Octets{ttl, 17, 0, 0} + source + destination + options;
        return header.with(10, internet_checksum(header)) + udp;
    }
};

}  // namespace pwoam::test
