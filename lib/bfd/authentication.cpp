// SPDX-License-Identifier: BSD-3-Clause
// OpenSSL's EVP interface allocates and takes locks for each digest, which the packet path may not.
#define OPENSSL_SUPPRESS_DEPRECATED

#include "pwoam/bfd/authentication.hpp"

#include <openssl/crypto.h>
#include <openssl/md5.h>
#include <openssl/sha.h>

namespace pwoam::bfd {
namespace {

// Offsets in the packet (RFC 5880 sections 4.2 to 4.4).
constexpr size_t flags_at = 1;
constexpr size_t multiplier_at = 2;
constexpr size_t length_at = 3;
constexpr size_t type_at = packet_size;
constexpr size_t section_length_at = packet_size + 1;
constexpr size_t key_id_at = packet_size + 2;
constexpr size_t password_at = packet_size + 3;
constexpr size_t reserved_at = packet_size + 3;
constexpr size_t sequence_at = packet_size + 4;
constexpr size_t digest_at = packet_size + 8;
constexpr uint8_t authenticated_bit = 0x04;

size_t signed_size(const Key& key) {
    return key.type == AuthType::password ? password_at + key.size
                                          : digest_at + max_secret_size(key.type);
}

// The digest is taken with the secret in its place, and then replaces it.
void put_digest(const Key& key, uint8_t* packet) {
    std::copy_n(key.secret.begin(), max_secret_size(key.type), packet + digest_at);
    if (key.type >= AuthType::sha1) {
        SHA_CTX context;
        SHA1_Init(&context);
        SHA1_Update(&context, packet, signed_size(key));
        SHA1_Final(packet + digest_at, &context);
    } else {
        MD5_CTX context;
        MD5_Init(&context);
        MD5_Update(&context, packet, signed_size(key));
        MD5_Final(packet + digest_at, &context);
    }
}

const Key* key_named_by(const KeyChain& chain, wire::Bytes packet) {
    for (const Key& key : std::span(chain.keys).first(chain.count)) {
        if (packet.size() == signed_size(key) && packet[key_id_at] == key.id &&
            packet[type_at] == static_cast<uint8_t>(key.type) &&
            packet[section_length_at] == packet.size() - packet_size) {
            return &key;
        }
    }
    return nullptr;
}

}  // namespace

std::string_view name(AuthType type) {
    constexpr std::array names{"password", "md5", "meticulous-md5", "sha1", "meticulous-sha1"};
    return names[static_cast<size_t>(type) - 1];
}

size_t Authenticator::sign(const KeyChain& chain, std::span<uint8_t, max_packet_size> packet) {
    const Key& key = chain.keys[chain.sending];
    const size_t size = signed_size(key);
    packet[flags_at] |= authenticated_bit;
    packet[length_at] = size;
    packet[type_at] = static_cast<uint8_t>(key.type);
    packet[section_length_at] = size - packet_size;
    packet[key_id_at] = key.id;
    if (key.type == AuthType::password) {
        std::copy_n(key.secret.begin(), key.size, &packet[password_at]);
        return size;
    }
    packet[reserved_at] = 0;
    // The types that are not meticulous may count every packet too (section 6.7.3).
    wire::store32(&packet[sequence_at], next_sequence_++);
    put_digest(key, packet.data());
    return size;
}

bool Authenticator::verify(const KeyChain& chain, wire::Bytes packet, Time now) {
    const Key* key = key_named_by(chain, packet);
    if (key == nullptr) {
        return false;
    }
    if (key->type == AuthType::password) {
        return CRYPTO_memcmp(&packet[password_at], key->secret.data(), key->size) == 0;
    }
    const uint32_t sequence = wire::load32(&packet[sequence_at]);
    if (peer_sequence_known_ && now - peer_sequence_seen_ < sequence_lifetime_) {
        const bool meticulous =
            key->type == AuthType::meticulous_md5 || key->type == AuthType::meticulous_sha1;
        const uint32_t advance = sequence - peer_sequence_;
        if (advance > 3U * packet[multiplier_at] || (meticulous && advance == 0)) {
            return false;
        }
    }
    std::array<uint8_t, max_packet_size> expected;
    std::copy_n(packet.begin(), digest_at, expected.begin());
    put_digest(*key, expected.data());
    if (CRYPTO_memcmp(&packet[digest_at], &expected[digest_at], packet.size() - digest_at) != 0) {
        return false;
    }
    peer_sequence_ = sequence;
    peer_sequence_seen_ = now;
    peer_sequence_known_ = true;
    return true;
}

}  // namespace pwoam::bfd
