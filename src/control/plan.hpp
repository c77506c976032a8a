// SPDX-License-Identifier: BSD-3-Clause
// From the configuration and a PW's binding to what the workers are to run.
#pragma once

#include "control/host.hpp"
#include "control/sessions.hpp"

namespace pwoam::control {

// One configuration, with the ports and next hops that it runs on.
struct Planner {
    const config::Config& config;
    const Ports& ports;
    const Host& host;

    // The same for every member of a static group.
    ProfileSpec pw_profile(const config::PwGroup& group, const signalling::Binding& binding) const;
    // The peer must have `bfd`.
    ProfileSpec ip_bfd_profile(const config::Peer& peer) const;
    SessionSpec pw_session(const config::PwGroup& group, uint32_t member,
                           const signalling::Binding& binding, Profiles::Handle profile) const;
    PortRole role_of_port(size_t port) const;

private:
    vccv::Path path_to(const config::Peer& peer) const;
};

// What we signal for a PW.
signalling::Offer offer_of(const config::PwGroup& group, uint32_t member);
// A static PW is bound by its configuration, which both ends are taken to share.
signalling::Binding static_binding(const config::Peer& peer, const config::PwGroup& group,
                                   uint32_t member);
vccv::Selection selection_of(const config::Peer& peer, const config::PwGroup& group,
                             const signalling::Binding& binding);

}  // namespace pwoam::control
