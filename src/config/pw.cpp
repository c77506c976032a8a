// SPDX-License-Identifier: BSD-3-Clause
#include "config/pw.hpp"

#include <fmt/format.h>

#include <charconv>

#include "config/values.hpp"

namespace pwoam::config {
namespace {

// The stem and number of a name that `count` could also produce.
std::optional<std::pair<std::string, uint32_t>> split_member_name(const std::string& name) {
    const size_t dash = name.rfind('-');
    if (dash == std::string::npos) {
        return std::nullopt;
    }
    const std::string digits = name.substr(dash + 1);
    uint32_t number = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), number);
    if (std::to_string(number) != digits) {
        return std::nullopt;
    }
    return std::pair(name.substr(0, dash), number);
}

void claim_names(Table& table, const PwGroup& pw, Draft& draft) {
    draft.pw_names.add(table, pw.name);
    const auto start = pw.count ? std::pair(pw.name, 0U) : split_member_name(pw.name);
    if (!start || !table.sound("name", "count")) {
        return;
    }
    const auto& [stem, first] = *start;
    const Holder holder{"pw", pw.name, table.line("name")};
    if (const auto clash = draft.pw_name_suffixes[stem].claim(first, pw.size(), holder)) {
        table.error("name", fmt::format("the name \"{}-{}\" is already used by {}", stem,
                                        clash->number, to_string(clash->holder)));
    }
}

void read_peer_name(Table& table, PwContext& context) {
    Draft& draft = context.draft;
    std::string peer_name;
    if (!table.required("peer", peer_name, object_name)) {
        return;
    }
    const auto index = draft.peer_names.resolve(table, "peer", peer_name);
    if (index && draft.peers[*index].has_psn) {
        context.pw.peer = *index;
        context.peer = &draft.config.peers[*index];
        context.peer_facts = &draft.peers[*index];
    }
}

// Only the table that crosses the limit is reported.
void add_to_total(Table& table, const PwGroup& pw, uint64_t& total, uint32_t most,
                  std::string_view kind) {
    const bool had_room = total <= most;
    total += pw.size();
    if (had_room && total > most) {
        table.error(pw.count ? "count" : "name",
                    fmt::format("makes {} {}, and a node has at most {}", total, kind, most));
    }
}

// False if the template is unknown or at fault: whatever else the PW lacks would follow from that.
bool take_template(Table& table, Draft& draft) {
    std::string name;
    if (!table.optional("template", name, object_name)) {
        return !table.has("template");
    }
    const auto index = draft.template_names.resolve(table, "template", name);
    if (!index || !draft.templates[*index]) {
        return false;
    }
    table.inherit(*draft.templates[*index]);
    return true;
}

// All but `name` and `template`.
void read_keys(Table& table, PwContext& context) {
    static const Choice pw_type(std::array{
        PwType::ethernet, PwType::ethernet_tagged, PwType::frame_relay, PwType::frame_relay_martini,
        PwType::atm_cell, PwType::aal5_sdu, PwType::aal5_pdu, PwType::ip});
    PwGroup& pw = context.pw;
    table.optional("shutdown", pw.shutdown, boolean);
    table.optional("count", pw.count, Integer<uint32_t>{1, limits::pws});
    read_peer_name(table, context);
    table.required("id", pw.id, nonzero_id);
    table.optional("type", pw.type, pw_type);
    table.optional("mtu", pw.mtu, Integer<uint16_t>{68, limits::max_mtu});
    read_signalling(table, pw);
    read_tunnel(table, context, pw.signalling == Signalling::none && table.sound("signalling"));
    read_vccv(table, pw);
    read_checks(table, context);
    table.table("oam_flow", [&](Table& flow) { read_oam_flow(flow, pw); });
    table.table("ac", [&](Table& circuit) { read_circuit(circuit, context); });
    read_defects(table, pw);
    table.finish();
}

}  // namespace

void claim_numbers(Table& table, const PwGroup& pw, std::string_view key, uint32_t first,
                   uint32_t most, Ranges* taken) {
    if (!table.has(key) || !table.sound(key)) {
        return;
    }
    const uint64_t last = uint64_t{first} + pw.size() - 1;
    if (last > most) {
        table.error(key, fmt::format("with count = {} it reaches {}, which is out of range (at "
                                     "most {})",
                                     pw.size(), last, most));
    } else if (taken != nullptr) {
        if (const auto clash = taken->claim(first, pw.size(), {"pw", pw.name, table.line(key)})) {
            table.error(key, fmt::format("{}{} is already used by {}", clash->number,
                                         clash->number == first ? "" : ", reached through count,",
                                         to_string(clash->holder)));
        }
    }
}

// The keys are read as those of a PW that knows no peer, so a template need not be used to be
// checked.
void read_template(Table& table, Draft& draft) {
    const size_t errors_before = table.error_count();
    if (!table.has("name")) {
        table.error("name", "is required");
    }
    if (table.has("template")) {
        table.allow("template");
        table.error("template", "is for a pw; a template cannot build on another");
    }
    std::string name;
    table.optional("name", name, object_name);
    draft.template_names.add(table, name);

    table.take_as_fragment();
    PwGroup pw;
    Draft nothing_else;
    PwContext context{.pw = pw, .draft = nothing_else};
    read_keys(table, context);
    draft.templates.push_back(table.error_count() == errors_before ? table.source() : nullptr);
}

void read_pw(Table& table, Draft& draft) {
    if (!take_template(table, draft)) {
        return;
    }
    PwGroup& pw = draft.config.pws.emplace_back();
    PwContext context{.pw = pw, .draft = draft};
    table.required("name", pw.name, object_name);
    read_keys(table, context);

    settle_signalling(table, context);
    claim_names(table, pw, draft);
    claim_numbers(table, pw, "id", pw.id, UINT32_MAX,
                  context.peer != nullptr ? &context.peer_facts->pw_ids : nullptr);
    settle_tunnel(table, context);
    settle_defects(table, context);
    if (context.peer == nullptr) {
        return;
    }
    pw.shutdown = pw.shutdown || context.peer->shutdown;
    if (const auto selection = settle_vccv(table, context)) {
        settle_checks(table, context, *selection);
        settle_oam_flow(table, context, *selection);
    }
    if (table.sound("local_label", "local_session")) {
        add_to_total(table, pw, draft.pw_total, limits::pws, "PWs");
        if (is_l2tp(context.peer->psn)) {
            add_to_total(table, pw, draft.l2tp_pw_total, limits::l2tp_pws, "L2TPv3 PWs");
        }
    }
}

}  // namespace pwoam::config
