// SPDX-License-Identifier: BSD-3-Clause
// The node's views as the JSON that docs/api.md describes.
#pragma once

#include "api/protocol.hpp"
#include "control/views.hpp"

namespace pwoam::api {

Json describe(const control::Summary& summary);
Json describe(const control::PwView& pw);
Json describe(const control::PortView& port);
Json describe(const control::LdpPeerView& peer);
Json describe(const control::L2tpPeerView& peer);
Json describe(const control::WorkerView& worker, size_t number);
Json describe(const control::CountersView& counters);
Json describe(const control::Changes& changes);
Json describe(const control::AlarmView& alarm);
Json describe(const control::LinkView& link);
Json describe(defect::Location location);
Json describe_faults(const control::PwView& pw);

// The members that name a circuit.
void add_circuit(Json& json, const control::CircuitView& circuit);
// What only show.pw has.
void add_defects(Json& pw, const control::DefectsView& defects);
Json describe_oam(const control::DefectsView& defects);
// An entry of list.ac.
Json describe_circuit(std::string_view pw, const control::CircuitView& circuit,
                      const control::DefectsView& defects);

// An entry of list.bfd.
Json describe_session(std::string_view name, std::string_view kind, std::string_view peer,
                      const control::BfdView& bfd);

}  // namespace pwoam::api
