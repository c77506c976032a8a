// SPDX-License-Identifier: BSD-3-Clause
// The OAM messages. Each function gives an error record for what it cannot read.
#pragma once

#include "decode/record.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::decode {

Record read_bfd(wire::Bytes bytes, bool seamless);
Record read_pw_status(wire::Bytes bytes);
Record read_icmp(const wire::IpPacket& packet);
Record read_lsp_ping(wire::Bytes bytes);

}  // namespace pwoam::decode
