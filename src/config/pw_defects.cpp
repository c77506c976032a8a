// SPDX-License-Identifier: BSD-3-Clause
// What a PW carries, and how it tells of defects.
#include <fmt/format.h>

#include <cmath>

#include "config/pw.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;

// Reads a key that is true, false, or a table of settings that turns the feature on.
template <typename Settings, typename Reader>
void read_feature(Table& table, std::string_view key, std::optional<Settings>& into, Reader read) {
    const auto is_on = [](const Value& value) -> Parsed<bool> {
        return value.kind == Value::Kind::boolean ? boolean(value)
                                                  : wrong_type(value, "true, false or a table");
    };
    if (table.has_table(key)) {
        table.table(key, [&](Table& settings) { read(settings, into.emplace()); });
    } else if (bool on = false; table.optional(key, on, is_on) && on) {
        into.emplace();
    }
}

void read_status_messages(Table& table, StatusMessages& messages) {
    table.optional("refresh", messages.refresh, WholeSeconds{0s, 65535s});
    table.optional("acknowledge", messages.acknowledge, boolean);
    table.finish();
}

void read_dampening(Table& table, defect::Dampening& dampening) {
    table.optional("half_life", dampening.half_life, Period{100ms, 1h});
    table.optional("suppress", dampening.suppress, Integer<uint8_t>{2});
    table.optional("reuse", dampening.reuse, Integer<uint8_t>{1});
    table.optional("max_suppress", dampening.max_suppress, Period{100ms, 24h});
    table.finish();

    if (!table.sound("half_life", "suppress", "reuse", "max_suppress")) {
        return;
    }
    if (!table.has("max_suppress")) {
        dampening.max_suppress = 4 * dampening.half_life;
    }
    if (dampening.reuse >= dampening.suppress) {
        table.error("reuse", fmt::format("{} must be less than suppress, which is {}",
                                         dampening.reuse, dampening.suppress));
        return;
    }
    // The penalty stops at what takes max_suppress to decay to reuse.
    const double half_lives = std::log2(1.0 * dampening.suppress / dampening.reuse);
    const auto needed =
        std::chrono::ceil<std::chrono::milliseconds>(dampening.half_life * half_lives);
    if (dampening.max_suppress < needed) {
        table.error("max_suppress",
                    fmt::format("{} is too short ever to suppress: the penalty takes {} to decay "
                                "from suppress to reuse",
                                format_duration(dampening.max_suppress), format_duration(needed)));
    }
}

void read_cells(Table& table, PwGroup& pw) {
    read_continuity_check(table, pw.cells);
    table.optional("interface_status", pw.interface_by_status, boolean);
    table.finish();
}

void check_keys_of_type(Table& table, const PwGroup& pw) {
    const std::string ours = fmt::format(R"(and this one has type = "{}")", name(pw.type));
    if (pw.type != PwType::atm_cell) {
        refuse(table, {"cells"}, "is for an atm-cell PW, " + ours);
    }
    if (!is_ethernet(pw.type)) {
        refuse(table, {"requested_vlan"}, "is for an Ethernet PW, " + ours);
    }
    // draft-aissaoui-l2vpn-vpws-iw-oam-03 section 3.
    if (!is_ethernet(pw.type) && pw.type != PwType::ip && pw.ac && table.sound("ac") &&
        pw.ac->kind == ac::Kind::ethernet) {
        table.error("ac", "is an Ethernet circuit, which needs an Ethernet or IP PW, " + ours);
    }
}

void check_encapsulation(Table& table, const PwGroup& pw, const Peer& peer) {
    const bool mpls_only = pw.type == PwType::frame_relay_martini || pw.type == PwType::aal5_pdu;
    const bool is_sdu = pw.type == PwType::aal5_sdu;
    if (!is_l2tp(peer.psn)) {
        if (!pw.control_word && (mpls_only || is_sdu || pw.type == PwType::frame_relay)) {
            table.error("control_word",
                        fmt::format(R"(cannot be false: type = "{}" carries its flags there)",
                                    name(pw.type)));
        }
    } else if (mpls_only) {
        table.error("type", fmt::format(R"("{}" is for MPLS only, and peer "{}" has psn = "{}")",
                                        name(pw.type), peer.name, name(peer.psn)));
    } else if (is_sdu && pw.sublayer != Sublayer::atm) {
        table.error(table.has("sublayer") ? "sublayer" : "control_word",
                    R"(type = "aal5-sdu" needs sublayer = "atm" (RFC 4454 section 4.1))");
    }
}

void check_status_messages(Table& table, const PwContext& context) {
    const PwGroup& pw = context.pw;
    if (pw.signalling != Signalling::none) {
        table.error("status_messages", "is for a static PW; signalling carries the status itself");
    } else if (context.peer != nullptr && is_l2tp(context.peer->psn)) {
        table.error("status_messages",
                    R"(is for MPLS only; over L2TPv3, cv "bfd-raw-status" carries the status)");
    } else if (pw.vccv.cv.has_any(vccv::status_types)) {
        table.error("status_messages",
                    "cannot be used with a BFD type in cv that carries status; choose one");
    }
}

}  // namespace

void read_defects(Table& table, PwGroup& pw) {
    table.table("cells", [&](Table& cells) { read_cells(cells, pw); });
    read_feature(table, "status_messages", pw.status_messages, read_status_messages);
    table.optional("hold_down", pw.damper.hold_down, Period{0s, 1h});
    read_feature(table, "dampening", pw.damper.dampening, read_dampening);
}

void settle_defects(Table& table, const PwContext& context) {
    const PwGroup& pw = context.pw;
    if (table.sound("type")) {
        check_keys_of_type(table, pw);
    }
    if (context.peer != nullptr && table.sound("type", "control_word", "sublayer")) {
        check_encapsulation(table, pw, *context.peer);
    }
    if (pw.status_messages && table.sound("status_messages", "signalling")) {
        check_status_messages(table, context);
    }
}

}  // namespace pwoam::config
