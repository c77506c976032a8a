// SPDX-License-Identifier: BSD-3-Clause
// A PW's defect states, computed from what holds now (RFC 6310 section 4). Nothing here remembers,
// so no order of events can leave a stale alarm.
#pragma once

#include <array>
#include <string>

#include "pwoam/bfd/session.hpp"

namespace pwoam::defect {

enum class Defect : uint8_t { ac_forward, ac_reverse, pw_forward, pw_reverse };
inline constexpr std::array all_defects{Defect::ac_forward, Defect::ac_reverse, Defect::pw_forward,
                                        Defect::pw_reverse};
std::string_view name(Defect defect);

// What a BFD session says about the path that it runs over.
enum class Finding : uint8_t {
    working,
    never_heard,
    lost_peer,
    peer_lost_us,
    peer_never_heard_us,
    peer_signalled_down,
    peer_admin_down,
    local_admin_down,
};

Finding diagnose(const bfd::Status& status);
bool implies(Finding finding, Defect defect);
std::string_view describe(Finding finding);

}  // namespace pwoam::defect
