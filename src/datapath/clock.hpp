// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include "pwoam/time.hpp"

namespace pwoam::datapath {

// The one clock of all cores. Setting the wall clock does not move it.
inline Time now() {
    return Time(std::chrono::steady_clock::now().time_since_epoch());
}

}  // namespace pwoam::datapath
