// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <cstdint>

namespace pwoam::bench {

// How often this thread has called operator new. Linking allocations.cpp replaces that operator.
uint64_t allocations();

}  // namespace pwoam::bench
