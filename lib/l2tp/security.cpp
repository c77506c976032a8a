// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/security.hpp"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "pwoam/wire/l2tp.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::l2tp {
namespace {

using wire::l2tp::avp_header_size;

constexpr size_t md5_size = 16;
constexpr size_t sha1_size = 20;
// After the Message Type AVP.
constexpr size_t first_digest_offset = header_size + avp_header_size + 2;
constexpr size_t digest_header_size = avp_header_size + 1;

// Empty if libcrypto refuses the algorithm.
wire::Buffer hmac(DigestType type, wire::Bytes key, wire::Bytes data) {
    wire::Buffer result(EVP_MAX_MD_SIZE);
    unsigned size = 0;
    // A null key has a meaning of its own.
    const void* key_data = key.empty() ? static_cast<const void*>("") : key.data();
    HMAC(type == DigestType::md5 ? EVP_md5() : EVP_sha1(), key_data, static_cast<int>(key.size()),
         data.data(), data.size(), result.data(), &size);
    result.resize(size);
    return result;
}

wire::Buffer derive_key(std::string_view secret, uint8_t purpose) {
    return hmac(DigestType::md5, wire::Buffer(secret.begin(), secret.end()), std::array{purpose});
}

bool is(const Avp& avp, AvpType type) {
    return avp.vendor == 0 && avp.type == type && !avp.hidden;
}

}  // namespace

Keys::Keys(std::string_view secret)
    : hiding_key_(derive_key(secret, 1)), digest_key_(derive_key(secret, 2)) {}

wire::Buffer Keys::digest(DigestType type, const Nonces& nonces, wire::Bytes message) const {
    wire::Writer input;
    input.bytes(nonces.sender);
    input.bytes(nonces.receiver);
    input.bytes(message);
    return hmac(type, digest_key_, input.view());
}

wire::Buffer Keys::sign(Message message, DigestType type, const Nonces& nonces) const {
    wire::Writer value;
    value.u8(static_cast<uint8_t>(type));
    value.zeros(type == DigestType::md5 ? md5_size : sha1_size);
    message.avps.insert(
        message.avps.begin() + 1,
        {.mandatory = true, .type = AvpType::message_digest, .value = value.take()});
    wire::Buffer bytes = encode(message);
    std::ranges::copy(digest(type, nonces, bytes),
                      &bytes[first_digest_offset + digest_header_size]);
    return bytes;
}

bool Keys::verify(const Message& message, wire::Bytes bytes, const Nonces& nonces) const {
    wire::Buffer zeroed(bytes.data(), bytes.data() + wire::load16(&bytes[2]));
    std::vector<wire::Bytes> claims;
    size_t offset = first_digest_offset;
    for (size_t index = 1; index < std::min<size_t>(message.avps.size(), 3); ++index) {
        const Avp& avp = message.avps[index];
        if (!is(avp, AvpType::message_digest) || avp.value.size() <= md5_size) {
            break;
        }
        std::fill_n(&zeroed[offset + digest_header_size], avp.value.size() - 1, 0);
        claims.emplace_back(avp.value);
        offset += avp_header_size + avp.value.size();
    }
    return std::ranges::any_of(claims, [&](wire::Bytes claim) {
        if (claim[0] > static_cast<uint8_t>(DigestType::sha1)) {
            return false;
        }
        const wire::Buffer expected = digest(static_cast<DigestType>(claim[0]), nonces, zeroed);
        return claim.size() == expected.size() + 1 &&
               CRYPTO_memcmp(&claim[1], expected.data(), expected.size()) == 0;
    });
}

void Keys::reveal(Message& message) const {
    const Avp* random_vector = nullptr;
    for (Avp& avp : message.avps) {
        if (is(avp, AvpType::random_vector)) {
            random_vector = &avp;
        } else if (avp.hidden && random_vector != nullptr) {
            reveal(avp, random_vector->value);
        }
    }
}

void Keys::reveal(Avp& avp, wire::Bytes random_vector) const {
    wire::Writer plain;
    wire::Writer seed;
    seed.u16(static_cast<uint16_t>(avp.type));
    wire::Bytes chain = random_vector;
    for (wire::Reader hidden(avp.value); hidden.remaining() > 0;) {
        seed.bytes(hiding_key_);
        seed.bytes(chain);
        const wire::Buffer input = seed.take();
        std::array<uint8_t, md5_size> mask{};
        if (EVP_Digest(input.data(), input.size(), mask.data(), nullptr, EVP_md5(), nullptr) != 1) {
            return;
        }
        chain = hidden.bytes(std::min(hidden.remaining(), md5_size));
        for (size_t index = 0; index < chain.size(); ++index) {
            plain.u8(chain[index] ^ mask[index]);
        }
    }
    wire::Reader reader(plain.view());
    const wire::Bytes value = reader.bytes(reader.u16());
    if (reader.ok()) {
        avp.value.assign(value.begin(), value.end());
        avp.hidden = false;
    }
}

}  // namespace pwoam::l2tp
