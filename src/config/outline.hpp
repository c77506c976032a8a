// SPDX-License-Identifier: BSD-3-Clause
// A quick pass over any text before toml++ sees it. toml++ has no limits of its own on what it
// builds, and takes quadratic time over the dotted keys and nested lists of tables of one text.
#pragma once

#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "config/load.hpp"

namespace pwoam::config {

struct Piece {
    std::string_view text;
    unsigned lines_before = 0;
};

// Refuses text that would exhaust the stack or the memory. The rest is cut into short pieces, of
// which each but the first starts with a top-level [[header]].
tl::expected<std::vector<Piece>, Error> outline(std::string_view text);

}  // namespace pwoam::config
