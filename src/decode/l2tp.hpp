// SPDX-License-Identifier: BSD-3-Clause
// L2TPv3's control messages, and what they teach about pseudowires.
#pragma once

#include "decode/pseudowires.hpp"

namespace pwoam::decode {

// `bytes` start at the header's flags.
void read_l2tp_control(const Place& place, wire::Bytes bytes, Pseudowires& pws, const Sink& sink);

}  // namespace pwoam::decode
