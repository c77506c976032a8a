// SPDX-License-Identifier: BSD-3-Clause
// Message digests and hidden AVPs (RFC 3931 sections 4.3, 5.3 and 5.4.1).
#pragma once

#include "pwoam/l2tp/message.hpp"

namespace pwoam::l2tp {

enum class DigestType : uint8_t { md5, sha1 };

// Both are empty for a message that is sent before the two have been exchanged.
struct Nonces {
    wire::Bytes sender;
    wire::Bytes receiver;
};

class Keys {
public:
    explicit Keys(std::string_view secret);

    // Encodes the message with a digest.
    wire::Buffer sign(Message message, DigestType type, const Nonces& nonces) const;
    // `message` was parsed from `bytes`. Takes either type, and either of two digests.
    bool verify(const Message& message, wire::Bytes bytes, const Nonces& nonces) const;
    // An AVP that cannot be read stays hidden.
    void reveal(Message& message) const;

private:
    wire::Buffer digest(DigestType type, const Nonces& nonces, wire::Bytes message) const;
    void reveal(Avp& avp, wire::Bytes random_vector) const;

    wire::Buffer hiding_key_;
    wire::Buffer digest_key_;
};

}  // namespace pwoam::l2tp
