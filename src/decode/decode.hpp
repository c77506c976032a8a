// SPDX-License-Identifier: BSD-3-Clause
// Explaining a capture file with the parsers that the daemon uses.
#pragma once

#include <functional>
#include <iosfwd>
#include <string>
#include <tl/expected.hpp>

namespace pwoam::decode {

// Prints each message and then the summaries, as text or as one JSON object a line. Damage inside
// a capture is part of the output; the error is for a file that is no capture. Reading ends early
// when `stop` says so.
tl::expected<void, std::string> decode_file(const std::string& path, bool json, std::ostream& out,
                                            const std::function<bool()>& stop);

}  // namespace pwoam::decode
