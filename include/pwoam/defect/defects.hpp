// SPDX-License-Identifier: BSD-3-Clause
// A PW's defect states, computed from what holds now (RFC 6310 section 4). Nothing here remembers,
// so no order of events can leave a stale alarm.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "pwoam/bfd/session.hpp"

namespace pwoam::defect {

enum class Defect : uint8_t { ac_forward, ac_reverse, pw_forward, pw_reverse };
inline constexpr std::array all_defects{Defect::ac_forward, Defect::ac_reverse, Defect::pw_forward,
                                        Defect::pw_reverse};
std::string_view name(Defect defect);

// What one check says about the path that it runs over.
enum class Finding : uint8_t {
    working,
    never_heard,
    lost_peer,
    peer_lost_us,
    peer_never_heard_us,
    peer_signalled_down,
    peer_admin_down,
    local_admin_down,
    peer_reports_forward,
    peer_reports_reverse,
    sbfd_working,
    sbfd_lost,
    sbfd_out_of_service,
    ping_working,
    ping_pending,
    ping_lost,
    ping_refused,
    unchecked,
    not_signalled,
    no_next_hop,
    vccv_required,
    peer_bfd_disabled,
    status_forward,
    status_reverse,
};

// With `carries_status`, the diagnostic of a session that is Up is the peer's PW status.
Finding diagnose(const bfd::Status& status, bool carries_status = false);
Finding diagnose_seamless(const bfd::Status& status);
// Of the status bits that the peer signalled; nothing if they show no fault.
std::optional<Finding> diagnose_status(uint32_t bits);

// All that is known of one PW.
struct Findings {
    std::optional<Finding> bfd;
    std::optional<Finding> sbfd;
    std::optional<Finding> ping;
    std::optional<Finding> obstacle;  // what keeps the PW from running at all
    std::optional<Finding> peer_status;

    // The one that decides the PW's state.
    Finding decisive() const;
    bool operator==(const Findings&) const = default;
};

bool is_up(Finding finding);
bool verifies(Finding finding);
// A session can be Up and report that its PW is not.
bool session_is_up(Finding finding);
bool implies(Finding finding, Defect defect);
std::string_view describe(Finding finding);

}  // namespace pwoam::defect
