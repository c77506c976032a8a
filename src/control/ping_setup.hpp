// SPDX-License-Identifier: BSD-3-Clause
// From a PW's settings and an operator's wishes to the probes to send.
#pragma once

#include "config/model.hpp"
#include "control/ping_request.hpp"
#include "pwoam/ping/identity.hpp"

namespace pwoam::control {

class Pw;

ping::Identity identity_of(const config::Node& node, const config::Peer& peer,
                           const config::PwGroup& group);
ping::Identity identity_of(const config::Node& node, const Pw& pw);
ping::Prober prober_for(const config::Node& node, const Pw& pw, ping::Type type);

// Or why the request cannot be carried out. No message can be longer than `max_size`.
tl::expected<PingSetup, std::string> set_up_ping(const config::Node& node, const Pw& pw,
                                                 const PingRequest& request, size_t max_size);

// The wall clock, which only fills in the timestamps of LSP ping.
uint64_t ntp_now();

}  // namespace pwoam::control
