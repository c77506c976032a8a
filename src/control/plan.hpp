// SPDX-License-Identifier: BSD-3-Clause
// From the configuration to what the workers are to run. Pure functions.
#pragma once

#include "control/ports.hpp"

namespace pwoam::control {

vccv::Path path_to(const config::Peer& peer, const Ports& ports);

engine::Profile pw_profile(const config::PwGroup& group, const vccv::Path& path);
// The peer must have `bfd`.
engine::Profile ip_bfd_profile(const config::Peer& peer, const vccv::Path& path);

}  // namespace pwoam::control
