// SPDX-License-Identifier: BSD-3-Clause
// BFD authentication (RFC 5880 section 6.7).
#pragma once

#include <array>

#include "pwoam/bfd/packet.hpp"

namespace pwoam::bfd {

enum class AuthType : uint8_t { password = 1, md5, meticulous_md5, sha1, meticulous_sha1 };
inline constexpr std::array all_auth_types{AuthType::password, AuthType::md5,
                                           AuthType::meticulous_md5, AuthType::sha1,
                                           AuthType::meticulous_sha1};
std::string_view name(AuthType type);

constexpr size_t max_secret_size(AuthType type) {
    return type >= AuthType::sha1 ? 20 : 16;
}

inline constexpr size_t max_packet_size = packet_size + 28;

struct Key {
    uint8_t id = 0;
    AuthType type = AuthType::meticulous_sha1;
    uint8_t size = 0;
    std::array<uint8_t, 20> secret{};  // zero beyond `size`

    bool operator==(const Key&) const = default;
};

// Every key is accepted, and one is sent, so keys can change without a lost packet.
struct KeyChain {
    static constexpr size_t capacity = 8;

    uint8_t count = 0;
    uint8_t sending = 0;  // an index into `keys`
    std::array<Key, capacity> keys{};

    bool operator==(const KeyChain&) const = default;
};

// The sequence numbers of one session.
class Authenticator {
public:
    Authenticator() = default;
    explicit Authenticator(uint32_t random) : next_sequence_(random) {}

    // Appends the section to the packet in the first packet_size bytes. Returns the new size.
    size_t sign(const KeyChain& chain, std::span<uint8_t, max_packet_size> packet);

    // Takes a packet that parse() accepted, cut to its length, with the A bit set.
    bool verify(const KeyChain& chain, wire::Bytes packet, Time now);
    // To be called when the session has taken that packet. After twice the detection time the
    // peer's sequence number is forgotten, so that a restarted peer is heard (section 6.8.1).
    void remember_for(Duration detection_time) { sequence_lifetime_ = 2 * detection_time; }

private:
    uint32_t next_sequence_ = 0;
    uint32_t peer_sequence_ = 0;
    Time peer_sequence_seen_{};
    Duration sequence_lifetime_{};
    bool peer_sequence_known_ = false;
};

}  // namespace pwoam::bfd
