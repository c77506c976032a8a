// SPDX-License-Identifier: BSD-3-Clause
// Every reason for which a frame is discarded. A dropped frame counts under exactly one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace pwoam {

enum class Drop : uint8_t {
    none,
    truncated,
    other_host,
    not_oam,
    too_many_vlans,
    unknown_label,
    label_stack,
    wrong_tunnel,
    bad_gre,
    l2tp_header,
    unknown_session,
    bad_cookie,
    control_word,
    no_attachment_circuit,
    ach_version,
    unknown_channel_type,
    unadvertised_cc,
    unadvertised_cv,
    bad_ip,
    bad_checksum,
    bfd_ttl,
    bfd_version,
    bfd_length,
    bfd_multiplier,
    bfd_multipoint,
    bfd_my_discriminator,
    bfd_your_discriminator,
    bfd_state,
    bfd_authentication,
    bfd_no_session,
    bfd_admin_down,
    sbfd_discriminator,
    sbfd_loop,
    ip_family,
    policed_pw,
    policed_total,
    policed_host,
    policed_cfm,
    bad_cfm,
    cfm_level,
    cfm_unhandled,
    policed_data,
    policed_status,
    bad_status,
    slow_path_full,
    bad_ping,
    stray_ping_reply,
    no_circuit,
    untagged,
    out_of_order,
    ac_mtu,
    port_mtu,
    atm_length,
    atm_hec,
    atm_crc,
    atm_unknown_vc,
    atm_unhandled,
    line_overrun,
    line_send,
    unlike_circuits,
    pw_down,
    line_stranger,
    fr_address,
    fr_unknown_dlci,
    lmi_malformed,
    lmi_unexpected,
    fault_rx,
    fault_tx,
    no_buffer,
    oversized,
    no_next_hop,
    link_down,
    tx_queue_full,
    hand_off_full,
};
inline constexpr size_t drop_count = static_cast<size_t>(Drop::hand_off_full) + 1;

// The counter's name in `show counters`.
std::string_view name(Drop reason);

}  // namespace pwoam
