// SPDX-License-Identifier: BSD-3-Clause
#include "config/keys.hpp"

#include <algorithm>
#include <array>

#include "config/model.hpp"

namespace pwoam::config {
namespace {

using enum KeyType;
using Words = std::vector<std::string_view>;

template <typename Type, size_t Count>
Words names_of(const std::array<Type, Count>& all) {
    Words words;
    for (const Type each : all) {
        words.push_back(name(each));
    }
    return words;
}

Words continuity_modes() {
    return {"none", "send", "expect", "both"};
}

std::vector<Key> identity_keys() {
    return {
        {"name", text, "Its name"},
        {"template", text, "The template that gives the keys it lacks"},
        {"shutdown", boolean, "Take it out of service"},
        {"count", integer, "Stand for this many PWs, numbered from 0"},
        {"peer", text, "The peer at the far end"},
        {"id", integer, "The PW ID"},
        {"type",
         text,
         "What it carries",
         {"ethernet", "ethernet-tagged", "frame-relay", "frame-relay-martini", "atm-cell",
          "aal5-sdu", "aal5-pdu", "ip"}},
        {"mtu", integer, "The largest payload, in bytes"},
        {"signalling", text, "How it is set up", {"static", "ldp", "l2tp"}},
        {"require_vccv", boolean, "Stay down unless VCCV is agreed"},
        {"description", text, "Text that is signalled to the peer"},
        {"group_id", integer, "The LDP group ID"},
        {"status_tlv", boolean, "Offer LDP's PW Status TLV"},
        {"requested_vlan", integer, "The VLAN that the peer is to write"},
        {"max_cells", integer, "The most ATM cells in one packet"},
        {"cookie_size", integer, "Of the L2TPv3 cookie we ask for: 0, 4 or 8"},
        {"draft_capability", table, "The draft's VCCV Capability AVP"},
        {"draft_capability.vendor", integer, "Its vendor ID"},
        {"draft_capability.type", integer, "Its attribute type"},
    };
}

std::vector<Key> tunnel_keys() {
    return {
        {"control_word", boolean, "Use the control word, or a sublayer"},
        {"sequencing", boolean, "Number the data packets"},
        {"local_label", integer, "The label that we receive"},
        {"remote_label", integer, "The label that we send"},
        {"flow_label", boolean, "Add a flow label (RFC 6391)"},
        {"offset_size", integer, "Bytes before the offset channel's header"},
        {"lsp_ping_router_alert", boolean, "Add the IP Router Alert option to LSP ping"},
        {"fec129", table, "Name the PW by FEC 129"},
        {"fec129.agi", text, "The group identifier, such as 65000:1"},
        {"fec129.local_aii", text_or_integer, "Our attachment identifier"},
        {"fec129.remote_aii", text_or_integer, "The peer's attachment identifier"},
        {"lsp_ping_fec",
         text,
         "The FEC that LSP ping sends",
         {"fec128", "fec128-old", "fec129", "static"}},
        {"local_session", integer, "The L2TPv3 session ID that we receive"},
        {"remote_session", integer, "The L2TPv3 session ID that we send"},
        {"local_cookie", text, "The cookie that we expect, in hex"},
        {"remote_cookie", text, "The cookie that we send, in hex"},
        {"sublayer", text, "The L2TPv3 sublayer", {"default", "atm", "none"}},
        {"draft_avp", table, "Carry VCCV in the draft's AVPs"},
        {"draft_avp.vendor", integer, "Their vendor ID"},
        {"draft_avp.bfd_type", integer, "The attribute type for BFD"},
        {"draft_avp.icmp_type", integer, "The attribute type for ICMP ping"},
    };
}

std::vector<Key> bfd_keys() {
    return {
        {"bfd.interval", text, "Both intervals, such as 50ms"},
        {"bfd.tx_interval", text, "The interval at which we want to send"},
        {"bfd.rx_interval", text, "The shortest interval that we accept"},
        {"bfd.multiplier", integer, "Packets missed before the peer says Down"},
        {"bfd.keychain", text, "The key chain that authenticates it"},
    };
}

std::vector<Key> check_keys() {
    return {
        {"bfd.accept_ttl_1", boolean, "Accept BFD in UDP with an IP TTL of 1"},
        {"cc", text_list, "The control channels", names_of(vccv::all_cc)},
        {"cv", text_list, "The types of check", names_of(vccv::all_cv)},
        {"sbfd", table, "Seamless BFD"},
        {"sbfd.discriminator", integer, "Our reflector's discriminator"},
        {"sbfd.min_interval", text, "The shortest interval our reflector takes"},
        {"sbfd.in_service", boolean, "Whether our reflector answers Up"},
        {"sbfd.target", integer, "The discriminator of the peer's reflector"},
        {"sbfd.interval", text, "The interval between our probes"},
        {"sbfd.multiplier", integer, "Replies missed before Down"},
        {"sbfd.continuous", boolean, "Probe all the time, not only on ping"},
        {"ping", table, "Periodic ping"},
        {"ping.type", text, "The kind of ping", {"icmp", "lsp"}},
        {"ping.interval", text, "The interval between pings"},
        {"ping.timeout", text, "How long to wait for a reply"},
        {"ping.loss_threshold", integer, "Pings lost in a row that make a defect"},
        {"oam_flow", table, "The customer flow whose path OAM follows"},
        {"oam_flow.source", text, "Its source address"},
        {"oam_flow.destination", text, "Its destination address"},
        {"oam_flow.protocol", text_or_integer, "Its IP protocol, by name or number"},
        {"oam_flow.source_port", integer, "Its source port"},
        {"oam_flow.destination_port", integer, "Its destination port"},
        {"oam_flow.source_mac", text, "Its source MAC address"},
        {"oam_flow.destination_mac", text, "Its destination MAC address"},
        {"oam_flow.vlan", integer, "Its VLAN"},
    };
}

std::vector<Key> circuit_keys() {
    return {
        {"ac", table, "The attachment circuit"},
        {"ac.shutdown", boolean, "Take the circuit out of service"},
        {"ac.port", text, "The port of an Ethernet circuit"},
        {"ac.vlan", integer, "Its VLAN; without one, the whole port"},
        {"ac.link_loss_forwarding", boolean, "Take the link down when the PW fails"},
        {"ac.cfm", table, "A MEP that faces the customer"},
        {"ac.cfm.level", integer, "The maintenance level, 0 to 7"},
        {"ac.cfm.mep", integer, "Our MEP ID"},
        {"ac.cfm.remote_mep", integer, "The customer's MEP ID"},
        {"ac.cfm.domain", text, "The maintenance domain's name"},
        {"ac.cfm.association", text, "The maintenance association's name"},
        {"ac.cfm.interval", text, "The interval between CCMs"},
        {"ac.cfm.ccm", boolean, "Send and expect CCMs"},
        {"ac.cfm.interface_status", boolean, "Send the Interface Status TLV"},
        {"ac.cfm.ais_level", integer, "The level at which AIS is sent"},
        {"ac.cfm.ccms_to_clear", integer, "Good CCMs in a row that end a defect"},
        {"ac.link", text, "The link of an ATM or Frame Relay circuit"},
        {"ac.dlci", integer, "Its DLCI"},
        {"ac.vpi", integer, "Its VPI"},
        {"ac.vci", integer, "Its VCI"},
        {"ac.cc", text, "Continuity cells on the circuit", continuity_modes()},
        {"ac.segment", boolean, "Use segment OAM cells"},
        {"ac.loopback", text, "The interval between loopback cells"},
        {"ac.loopback_losses", integer, "Loopbacks lost in a row that make a defect"},
    };
}

std::vector<Key> defect_keys() {
    return {
        {"cells", table, "OAM cells through an atm-cell PW"},
        {"cells.cc", text, "Continuity cells on the PW", continuity_modes()},
        {"cells.interface_status", boolean, "Tell a failed line by PW status, not AIS"},
        {"status_messages", boolean_or_table, "Status of a static PW (RFC 6478)"},
        {"status_messages.refresh", text, "The interval between repeats"},
        {"status_messages.acknowledge", boolean, "Acknowledge the peer's messages"},
        {"hold_down", text, "How long a defect outlasts its cause"},
        {"dampening", boolean_or_table, "Hold down a PW that flaps"},
        {"dampening.half_life", text, "The half-life of the penalty"},
        {"dampening.suppress", integer, "The penalty at which it is held down"},
        {"dampening.reuse", integer, "The penalty at which it is let go"},
        {"dampening.max_suppress", text, "The longest that it is held down"},
    };
}

std::vector<Key> peer_path_keys() {
    return {
        {"name", text, "Its name"},
        {"shutdown", boolean, "Take it and its PWs out of service"},
        {"address", text, "Its IP address"},
        {"local_address", text, "Our address towards it"},
        {"port", text, "The port that reaches it"},
        {"psn", text, "The kind of tunnel", names_of(vccv::all_psn)},
        {"next_hop_mac", text, "The next hop, instead of resolving it"},
        {"vlan", integer_list, "VLAN tags, outermost first"},
        {"tunnel_labels", integer_list, "Tunnel labels, outermost first"},
        {"oam_tc", integer, "The MPLS traffic class of OAM"},
        {"oam_dscp", integer, "The DSCP of OAM"},
        {"data_tc", integer, "The MPLS traffic class of data"},
        {"data_dscp", integer, "The DSCP of data"},
        {"global_id", integer, "Its MPLS-TP global ID"},
        {"inner_address", text, "Its address in OAM packets"},
        {"inner_local_address", text, "Our address in OAM packets"},
        {"bfd", table, "Plain IP BFD to the peer"},
        {"bfd.multihop", boolean, "Use multihop BFD (RFC 5883)"},
        {"bfd.min_ttl", integer, "The lowest TTL accepted, with multihop"},
    };
}

std::vector<Key> peer_signalling_keys() {
    return {
        {"ldp", table, "The LDP session"},
        {"ldp.password", text, "The TCP MD5 password", {}, true},
        {"ldp.password_file", text, "A file that holds the password"},
        {"ldp.hello_hold", text, "The hold time of Hellos"},
        {"ldp.keepalive", text, "The hold time of the session"},
        {"ldp.group_status", boolean, "Send one notification for a whole group"},
        {"l2tp", table, "The L2TPv3 control connection"},
        {"l2tp.secret", text, "The shared secret", {}, true},
        {"l2tp.secret_file", text, "A file that holds the secret"},
        {"l2tp.digest", text, "The message digest", {"md5", "sha1"}},
        {"l2tp.hello", text, "The silence before a Hello"},
        {"l2tp.retransmit", text, "The first retransmission timeout"},
        {"l2tp.retries", integer, "Retransmissions before giving up"},
        {"l2tp.window", integer, "Our receive window"},
    };
}

std::vector<Key> joined(std::initializer_list<std::vector<Key>> parts) {
    std::vector<Key> keys;
    for (const std::vector<Key>& part : parts) {
        keys.insert(keys.end(), part.begin(), part.end());
    }
    return keys;
}

}  // namespace

std::span<const Key> keys_of(std::string_view section) {
    static const std::vector<Key> of_peer =
        joined({peer_path_keys(), bfd_keys(), peer_signalling_keys()});
    static const std::vector<Key> of_pw = joined({identity_keys(),
                                                  tunnel_keys(),
                                                  {Key{"bfd", table, "BFD through the PW"}},
                                                  bfd_keys(),
                                                  check_keys(),
                                                  circuit_keys(),
                                                  defect_keys()});
    static const std::vector<Key> of_template = [] {
        std::vector<Key> keys = of_pw;
        std::erase_if(keys, [](const Key& key) { return key.path == "template"; });
        return keys;
    }();
    if (section == "pw") {
        return of_pw;
    }
    if (section == "template") {
        return of_template;
    }
    return section == "peer" ? of_peer : std::span<const Key>();
}

const Key* find_key(std::string_view section, std::string_view path) {
    const std::span<const Key> keys = keys_of(section);
    const auto found = std::ranges::find(keys, path, &Key::path);
    return found == keys.end() ? nullptr : &*found;
}

bool is_secret(std::string_view path) {
    return path == "peer.ldp.password" || path == "peer.l2tp.secret" ||
           path == "keychain.keys.secret" || path == "keychain.keys.hex_secret";
}

}  // namespace pwoam::config
