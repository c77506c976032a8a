// SPDX-License-Identifier: BSD-3-Clause
// LDP's messages, and what they teach about pseudowires.
#pragma once

#include "decode/pseudowires.hpp"
#include "decode/tcp_streams.hpp"

namespace pwoam::decode {

void read_ldp_pdu(const Place& place, wire::Bytes bytes, Pseudowires& pws, const Sink& sink);
// Reads every whole PDU. Where the stream has lost its framing, looks for the next one.
void read_ldp_stream(TcpStreams::Stream& stream, Pseudowires& pws, const Sink& sink);

}  // namespace pwoam::decode
