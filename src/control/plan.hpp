// SPDX-License-Identifier: BSD-3-Clause
// From the configuration to what the workers are to run. Pure functions.
#pragma once

#include "control/ports.hpp"
#include "control/sessions.hpp"

namespace pwoam::control {

ProfileSpec pw_profile(const config::Config& config, const config::PwGroup& group,
                       const Ports& ports);
// The peer must have `bfd`.
ProfileSpec ip_bfd_profile(const config::Config& config, const config::Peer& peer,
                           const Ports& ports);

SessionSpec pw_session(const config::PwGroup& group, uint32_t member, Profiles::Handle profile,
                       const Ports& ports);

PortRole role_of_port(const config::Config& config, size_t port);

}  // namespace pwoam::control
