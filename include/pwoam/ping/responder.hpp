// SPDX-License-Identifier: BSD-3-Clause
// Answering the pings that arrive on a pseudowire.
#pragma once

#include "pwoam/ping/identity.hpp"
#include "pwoam/ping/received.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::ping {

struct Response {
    wire::ChannelType type{};
    wire::Buffer packet;          // empty if the request asks for no reply
    bool routed = false;          // to be sent outside the PW
    std::optional<uint8_t> dscp;  // if the request asks for one
};

// `path` and `pw` are those of the PW that the request came on.
tl::expected<Response, Drop> respond(const IcmpRequest& request, const vccv::Path& path);
tl::expected<Response, Drop> respond(const LspRequest& request, const vccv::Path& path,
                                     const Identity& pw, const Directory& all_pws,
                                     uint64_t ntp_time);

}  // namespace pwoam::ping
