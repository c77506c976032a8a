// SPDX-License-Identifier: BSD-3-Clause
// Building the requests of one ping.
#pragma once

#include "pwoam/ping/fec.hpp"
#include "pwoam/ping/received.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::ping {

struct Prober {
    Type type = Type::icmp;
    vccv::Path path;

    // LSP ping
    Fec fec;
    lsp::ReplyMode reply_mode = lsp::ReplyMode::channel;
    bool router_alert = false;

    // S-BFD
    uint32_t target = 0;
    bool raw = false;

    wire::ChannelType channel_type() const;

    // Sizes are those of the whole IP packet, or of the raw S-BFD packet.
    size_t unpadded_size() const;
    // Every size from here up can be built, except with S-BFD, which is never padded.
    size_t min_padded_size() const;
    // Unpadded, if `size` is less than min_padded_size().
    wire::Buffer request(ProbeId id, size_t size, uint64_t ntp_time) const;
};

}  // namespace pwoam::ping
