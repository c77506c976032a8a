// SPDX-License-Identifier: BSD-3-Clause
// An IP packet as a capture has it. The daemon drops one that is cut, is a fragment or has a wrong
// checksum, but a snap length and checksum offload make those common here.
#pragma once

#include "pwoam/wire/ip.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::decode {

class CapturedIp {
public:
    explicit CapturedIp(wire::Bytes bytes);
    CapturedIp(const CapturedIp&) = delete;
    CapturedIp& operator=(const CapturedIp&) = delete;

    // Whether the bytes can hardly be anything but an IP packet.
    bool is_convincing() const;

    Drop failure = Drop::none;  // the rest means something only if there is none
    wire::IpPacket packet{};
    size_t missing = 0;  // bytes beyond the end of the frame
    bool bad_checksum = false;
    bool first_fragment = false;
    bool later_fragment = false;

private:
    void mend_ipv4();
    void mend_ipv6();
    void skip_extension_headers();

    wire::Buffer mended_;
};

}  // namespace pwoam::decode
