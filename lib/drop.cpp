// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/drop.hpp"

namespace pwoam {

std::string_view name(Drop reason) {
    // clang-format off
    switch (reason) {
        case Drop::none: return "none";
        case Drop::truncated: return "truncated";
        case Drop::other_host: return "other-host";
        case Drop::not_oam: return "not-oam";
        case Drop::too_many_vlans: return "too-many-vlans";
        case Drop::unknown_label: return "unknown-label";
        case Drop::label_stack: return "label-stack";
        case Drop::wrong_tunnel: return "wrong-tunnel";
        case Drop::bad_gre: return "bad-gre";
        case Drop::l2tp_header: return "l2tp-header";
        case Drop::unknown_session: return "unknown-session";
        case Drop::bad_cookie: return "bad-cookie";
        case Drop::control_word: return "control-word";
        case Drop::no_attachment_circuit: return "no-attachment-circuit";
        case Drop::ach_version: return "ach-version";
        case Drop::unknown_channel_type: return "unknown-channel-type";
        case Drop::unadvertised_cc: return "unadvertised-cc";
        case Drop::unadvertised_cv: return "unadvertised-cv";
        case Drop::bad_ip: return "bad-ip";
        case Drop::bad_checksum: return "bad-checksum";
        case Drop::bfd_ttl: return "bfd-ttl";
        case Drop::bfd_version: return "bfd-version";
        case Drop::bfd_length: return "bfd-length";
        case Drop::bfd_multiplier: return "bfd-multiplier";
        case Drop::bfd_multipoint: return "bfd-multipoint";
        case Drop::bfd_my_discriminator: return "bfd-my-discriminator";
        case Drop::bfd_your_discriminator: return "bfd-your-discriminator";
        case Drop::bfd_state: return "bfd-state";
        case Drop::bfd_authentication: return "bfd-authentication";
        case Drop::bfd_no_session: return "bfd-no-session";
        case Drop::bfd_admin_down: return "bfd-admin-down";
        case Drop::sbfd_discriminator: return "sbfd-discriminator";
        case Drop::sbfd_loop: return "sbfd-loop";
        case Drop::ip_family: return "ip-family";
        case Drop::policed_pw: return "policed-pw";
        case Drop::policed_total: return "policed-total";
        case Drop::policed_host: return "policed-host";
        case Drop::policed_data: return "policed-data";
        case Drop::policed_status: return "policed-status";
        case Drop::bad_status: return "bad-status";
        case Drop::policed_cfm: return "policed-cfm";
        case Drop::bad_cfm: return "bad-cfm";
        case Drop::cfm_level: return "cfm-level";
        case Drop::cfm_unhandled: return "cfm-unhandled";
        case Drop::slow_path_full: return "slow-path-full";
        case Drop::bad_ping: return "bad-ping";
        case Drop::stray_ping_reply: return "stray-ping-reply";
        case Drop::no_circuit: return "no-circuit";
        case Drop::untagged: return "untagged";
        case Drop::out_of_order: return "out-of-order";
        case Drop::ac_mtu: return "ac-mtu";
        case Drop::port_mtu: return "port-mtu";
        case Drop::atm_length: return "atm-length";
        case Drop::atm_hec: return "atm-hec";
        case Drop::atm_crc: return "atm-crc";
        case Drop::atm_unknown_vc: return "atm-unknown-vc";
        case Drop::atm_unhandled: return "atm-unhandled";
        case Drop::line_overrun: return "line-overrun";
        case Drop::line_send: return "line-send";
        case Drop::unlike_circuits: return "unlike-circuits";
        case Drop::pw_down: return "pw-down";
        case Drop::line_stranger: return "line-stranger";
        case Drop::fr_address: return "fr-address";
        case Drop::fr_unknown_dlci: return "fr-unknown-dlci";
        case Drop::lmi_malformed: return "lmi-malformed";
        case Drop::lmi_unexpected: return "lmi-unexpected";
        case Drop::fault_rx: return "fault-rx";
        case Drop::fault_tx: return "fault-tx";
        case Drop::no_buffer: return "no-buffer";
        case Drop::oversized: return "oversized";
        case Drop::no_next_hop: return "no-next-hop";
        case Drop::link_down: return "link-down";
        case Drop::tx_queue_full: return "tx-queue-full";
        case Drop::hand_off_full: return "hand-off-full";
    }
    // clang-format on
    return {};
}

}  // namespace pwoam
