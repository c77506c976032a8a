// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <algorithm>

#include "config/pw.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

// The first two of each name the PW on the wire.
constexpr auto mpls_keys =
    std::to_array<std::string_view>({"local_label", "remote_label", "flow_label", "offset_size",
                                     "fec129", "lsp_ping_fec", "lsp_ping_router_alert"});
constexpr auto l2tp_keys = std::to_array<std::string_view>(
    {"local_session", "remote_session", "local_cookie", "remote_cookie", "sublayer", "draft_avp"});

Parsed<uint8_t> offset_size(const Value& value) {
    auto size = Integer<uint8_t>{4, vccv::max_offset_size}(value);
    if (size && *size % 4 != 0) {
        return tl::unexpected(fmt::format("{} is not a multiple of 4", *size));
    }
    return size;
}

Parsed<Cookie> cookie(const Value& value) {
    const auto bytes = hex_bytes(value);
    if (!bytes || (bytes->size() != 4 && bytes->size() != 8)) {
        return tl::unexpected<std::string>(
            "expected 8 or 16 hex digits, in quotes (RFC 3931 section 4.1)");
    }
    Cookie result{.size = static_cast<uint8_t>(bytes->size())};
    std::ranges::copy(*bytes, result.bytes.begin());
    return result;
}

void read_draft_avps(Table& table, vccv::DraftAvps& avps) {
    table.optional("vendor", avps.vendor, Integer<uint16_t>{});
    table.required("bfd_type", avps.bfd_type, Integer<uint16_t>{});
    table.required("icmp_type", avps.icmp_type, Integer<uint16_t>{});
    table.finish();

    if (table.sound("bfd_type", "icmp_type") && avps.bfd_type == avps.icmp_type) {
        table.error("icmp_type", "must differ from bfd_type");
    }
}

void read_mpls(Table& table, const PwContext& context) {
    PwGroup& pw = context.pw;
    table.optional("local_label", pw.local_label, label);
    table.optional("remote_label", pw.remote_label, label);
    table.optional("flow_label", pw.flow_label, boolean);
    table.optional("offset_size", pw.offset_size, offset_size);
    table.optional("lsp_ping_router_alert", pw.lsp_ping_router_alert, boolean);
    read_fec(table, context);
}

void read_l2tp(Table& table, PwGroup& pw) {
    static const Choice sublayer_type(
        std::array{Sublayer::standard, Sublayer::atm, Sublayer::none});
    table.optional("local_session", pw.local_session, nonzero_id);
    table.optional("remote_session", pw.remote_session, nonzero_id);
    table.optional("local_cookie", pw.local_cookie, cookie);
    table.optional("remote_cookie", pw.remote_cookie, cookie);
    table.optional("sublayer", pw.sublayer, sublayer_type);
    table.table("draft_avp", [&](Table& avps) { read_draft_avps(avps, pw.draft_avps.emplace()); });
}

void settle_sublayer(Table& table, PwGroup& pw) {
    if (!table.sound("sublayer", "control_word")) {
        return;
    }
    if (!table.has("sublayer")) {
        const Sublayer usual = is_atm(pw.type) ? Sublayer::atm : Sublayer::standard;
        pw.sublayer = pw.control_word ? usual : Sublayer::none;
    }
    const bool has_sublayer = pw.sublayer != Sublayer::none;
    if (table.has("control_word") && pw.control_word != has_sublayer) {
        table.error("sublayer", fmt::format("\"{}\" contradicts control_word = {}",
                                            name(pw.sublayer), pw.control_word));
        return;
    }
    pw.control_word = has_sublayer;
    if (pw.sublayer == Sublayer::atm && !is_atm(pw.type) && pw.ac && table.sound("type")) {
        if (pw.ac->kind == ac::Kind::ethernet) {
            table.error("ac", R"(is an Ethernet circuit, which sublayer = "atm" cannot carry)");
        } else {
            table.error("sublayer",
                        fmt::format(R"("atm" cannot carry type = "{}")", name(pw.type)));
        }
    }
    if (pw.draft_avps && !has_sublayer) {
        table.error("draft_avp", "needs a sublayer, whose v-bit announces the AVP");
    }
}

}  // namespace

void read_tunnel(Table& table, const PwContext& context, bool is_static) {
    table.optional("control_word", context.pw.control_word, boolean);
    table.optional("sequencing", context.pw.sequencing, boolean);
    const Peer* peer = context.peer;
    if (peer == nullptr) {
        read_mpls(table, context);
        read_l2tp(table, context.pw);
        return;
    }
    using Keys = std::span<const std::string_view>;
    const bool l2tp = is_l2tp(peer->psn);
    const Keys own = l2tp ? Keys(l2tp_keys) : mpls_keys;
    const Keys foreign = l2tp ? Keys(mpls_keys) : l2tp_keys;
    if (l2tp) {
        read_l2tp(table, context.pw);
    } else {
        read_mpls(table, context);
    }
    for (const std::string_view key : foreign) {
        if (table.has(key)) {
            table.allow(key);
            table.error(key, fmt::format(R"(is for {} only, and peer "{}" has psn = "{}")",
                                         l2tp ? "MPLS" : "L2TPv3", peer->name, name(peer->psn)));
        }
    }
    if (is_static && table.sound(foreign[0], foreign[1])) {
        table.require(own[0]);
        table.require(own[1]);
    }
}

void settle_tunnel(Table& table, const PwContext& context) {
    PwGroup& pw = context.pw;
    Draft& draft = context.draft;
    Draft::PeerFacts* peer = context.peer_facts;
    claim_numbers(table, pw, "local_label", pw.local_label, limits::max_label, &draft.local_labels);
    claim_numbers(table, pw, "remote_label", pw.remote_label, limits::max_label,
                  peer != nullptr ? &peer->remote_labels : nullptr);
    claim_numbers(table, pw, "local_session", pw.local_session, UINT32_MAX, &draft.local_sessions);
    claim_numbers(table, pw, "remote_session", pw.remote_session, UINT32_MAX,
                  peer != nullptr ? &peer->remote_sessions : nullptr);
    if (context.peer == nullptr) {
        return;
    }
    const bool l2tp = is_l2tp(context.peer->psn);
    if (l2tp) {
        settle_sublayer(table, pw);
    }
    if (pw.sequencing && !pw.control_word && table.sound("control_word", "sublayer")) {
        table.error("sequencing", fmt::format("needs {} to carry the sequence number",
                                              l2tp ? "a sublayer" : "the control word"));
    }
}

}  // namespace pwoam::config
