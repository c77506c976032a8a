// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/pw.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

constexpr size_t longest_description = 80;  // RFC 8077 section 6.4

Parsed<std::string> description(const Value& value) {
    if (value.kind != Value::Kind::text) {
        return wrong_type(value, "text in quotes");
    }
    if (value.text.size() > longest_description) {
        return tl::unexpected(fmt::format("has {} bytes, and at most {} are allowed",
                                          value.text.size(), longest_description));
    }
    std::string shown = printable(value.text);
    if (shown != value.text) {
        return tl::unexpected(fmt::format("\"{}\" holds a control character", shown));
    }
    return shown;
}

Parsed<uint8_t> cookie_size(const Value& value) {
    auto size = Integer<uint8_t>{}(value);
    if (!size || (*size != 0 && *size != 4 && *size != 8)) {
        return wrong_type(value, "0, 4 or 8");
    }
    return size;
}

void read_draft_capability(Table& table, signalling::DraftCapability& capability) {
    table.optional("vendor", capability.vendor, Integer<uint16_t>{});
    table.required("type", capability.type, Integer<uint16_t>{});
    table.finish();
}

void refuse_foreign_keys(Table& table, Signalling protocol) {
    if (protocol == Signalling::none) {
        refuse(table, {"require_vccv", "description"},
               R"(is for a signalled PW; it needs signalling = "ldp" or "l2tp")");
    } else {
        refuse(table,
               {"local_label", "remote_label", "local_session", "remote_session", "local_cookie",
                "remote_cookie"},
               fmt::format(R"(is for a static PW; with signalling = "{}" the two ends choose it)",
                           name(protocol)));
    }
    if (protocol != Signalling::ldp) {
        refuse(table, {"group_id", "status_tlv", "requested_vlan", "max_cells"},
               R"(needs signalling = "ldp")");
    }
    if (protocol != Signalling::l2tp) {
        refuse(table, {"cookie_size", "draft_capability"}, R"(needs signalling = "l2tp")");
    } else if (!table.has("draft_avp") && table.sound("draft_avp")) {
        refuse(table, {"draft_capability"}, "needs draft_avp, the form of VCCV that it announces");
    }
}

// Sets the last four bytes, which step with `count`, to zero, and returns what they were.
uint32_t take_last_word(Identifier& aii) {
    uint8_t* const last = &aii.value[aii.value.size() - 4];
    const uint32_t word = wire::load32(last);
    wire::store32(last, 0);
    return word;
}

// Both AIIs step together, so two runs can meet only if their AIIs are equally far apart.
void claim_attachments(Table& table, const PwContext& context, Fec129 stem) {
    const uint32_t local = take_last_word(stem.local_aii);
    const uint32_t distance = take_last_word(stem.remote_aii) - local;
    Ranges& taken = context.peer_facts->attachments[{std::move(stem), distance}];
    const Holder holder{"pw", context.pw.name, table.line("fec129")};
    if (const auto clash = taken.claim(local, context.pw.size(), holder)) {
        table.error("fec129", fmt::format("this AGI and these AIIs{} are already used by {}",
                                          clash->number == local ? "" : ", reached through count,",
                                          to_string(clash->holder)));
    }
}

}  // namespace

void read_signalling(Table& table, PwGroup& pw) {
    static const Choice protocol(std::array{Signalling::none, Signalling::ldp, Signalling::l2tp});
    table.optional("signalling", pw.signalling, protocol);
    table.optional("require_vccv", pw.require_vccv, boolean);
    table.optional("description", pw.description, description);
    table.optional("group_id", pw.group_id, Integer<uint32_t>{});
    table.optional("status_tlv", pw.status_tlv, boolean);
    table.optional("requested_vlan", pw.requested_vlan, vlan_id);
    table.optional("max_cells", pw.max_cells, Integer<uint16_t>{1});
    table.optional("cookie_size", pw.cookie_size, cookie_size);
    table.table("draft_capability", [&](Table& capability) {
        read_draft_capability(capability, pw.draft_capability.emplace());
    });
}

void settle_signalling(Table& table, const PwContext& context) {
    const PwGroup& pw = context.pw;
    const bool to_known_peer = pw.signalling != Signalling::none && context.peer != nullptr;
    if (to_known_peer) {
        need_signalling(table, "signalling", pw.signalling, pw.peer, context.draft);
    }
    if (!table.sound("signalling")) {
        return;
    }
    refuse_foreign_keys(table, pw.signalling);
    if (to_known_peer && pw.fec129 && table.sound("fec129")) {
        claim_attachments(table, context, *pw.fec129);
    }
}

}  // namespace pwoam::config
