// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <charconv>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

using vccv::Cc;
using vccv::Cv;

constexpr vccv::CcSet supported_cc{Cc::ach};
constexpr vccv::CvSet supported_cv{Cv::bfd_raw, Cv::bfd_udp};

// Each PW has a local label of its own, which is what keeps their number within the limit.
static_assert(limits::max_label - limits::min_label < limits::pws);

enum class Signalling { none, ldp, l2tp };

std::string_view name(Signalling signalling) {
    constexpr std::array names{"static", "ldp", "l2tp"};
    return names[static_cast<size_t>(signalling)];
}

template <typename Type>
vccv::TypeSet<Type> read_types(Table& table, std::string_view key, const Choice<Type>& choice) {
    std::vector<Type> listed;
    table.list(key, listed, choice);
    vccv::TypeSet<Type> types;
    for (const Type type : listed) {
        types.add(type);
    }
    return types;
}

void read_bfd(Table& table, PwGroup& pw) {
    read_timers(table, pw.bfd);
    table.optional("accept_ttl_1", pw.bfd_accept_ttl_1, boolean);
    table.finish();
}

// Nothing if any of the PW's channels can carry the check.
std::optional<std::string_view> why_not_carried(Cv check, const PwGroup& pw) {
    std::optional<std::string_view> why =
        vccv::why_unusable(check, Cc::ach, pw.carrier())
            .value_or(pw.control_word ? "needs a control channel, and cc is empty"
                                      : "needs a control channel, and without the control word "
                                        "cc is empty by default");
    for (const Cc channel : vccv::all_cc) {
        if (why && pw.vccv.cc.has(channel)) {
            why = vccv::why_unusable(check, channel, pw.carrier());
        }
    }
    return why;
}

// Returns whether the RFCs allow every type that the PW lists.
bool check_types_are_legal(Table& table, const PwGroup& pw) {
    bool legal = true;
    const auto refuse = [&](std::string_view key, auto type, std::optional<std::string_view> why) {
        if (why) {
            table.error(key, fmt::format("\"{}\" {}", name(type), *why));
            legal = false;
        }
    };
    for (const Cc channel : vccv::all_cc) {
        if (pw.vccv.cc.has(channel)) {
            refuse("cc", channel, vccv::why_unusable(channel, pw.carrier()));
        }
    }
    for (const Cv check : vccv::all_cv) {
        if (pw.vccv.cv.has(check) && table.has("cv") && table.sound("cc")) {
            refuse("cv", check, why_not_carried(check, pw));
        }
    }
    return legal;
}

void check_types_are_supported(Table& table, const PwGroup& pw) {
    for (const std::string_view type : names(pw.vccv.cc - supported_cc)) {
        refuse_unsupported(table, "cc", type);
    }
    for (const std::string_view type : names(pw.vccv.cv - supported_cv)) {
        refuse_unsupported(table, "cv", type);
    }
}

void settle_vccv(Table& table, PwGroup& pw) {
    if (!table.has("cc") && pw.control_word) {
        pw.vccv.cc = {Cc::ach};
    }
    if (!table.has("cv") && !pw.vccv.cc.empty()) {
        pw.vccv.cv = {Cv::bfd_raw};
    }
    if (table.sound("control_word") && !check_types_are_legal(table, pw)) {
        return;
    }
    if (table.has("bfd") && table.sound("bfd", "cc", "cv", "control_word") &&
        !pw.vccv.cv.has_any(vccv::bfd_types)) {
        table.error("bfd", pw.vccv.cc.empty()
                               ? "has no effect: the PW has no control channel (cc) to carry BFD"
                               : "has no effect: cv holds no BFD type");
    }
    check_types_are_supported(table, pw);
    if (pw.vccv.cv.empty()) {
        pw.vccv.cc = {};
    }
}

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

// Checks a number that steps with `count`. `taken` is null if it is not known where the number
// must be unique.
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

}  // namespace

void read_pw(Table& table, Draft& draft) {
    static const Choice pw_type(std::array{PwType::ethernet, PwType::ethernet_tagged});
    static const Choice signalling_type(
        std::array{Signalling::none, Signalling::ldp, Signalling::l2tp});
    static const Choice cc_type(vccv::all_cc);
    static const Choice cv_type(vccv::all_cv);
    PwGroup& pw = draft.config.pws.emplace_back();
    std::string peer_name;
    Signalling signalling = Signalling::none;
    table.required("name", pw.name, object_name);
    table.optional("count", pw.count, Integer<uint32_t>{1, limits::pws});
    const bool names_peer = table.required("peer", peer_name, object_name);
    table.required("id", pw.id, Integer<uint32_t>{1});
    table.optional("type", pw.type, pw_type);
    table.optional("signalling", signalling, signalling_type);
    table.optional("local_label", pw.local_label, label);
    table.optional("remote_label", pw.remote_label, label);
    table.optional("control_word", pw.control_word, boolean);
    pw.vccv.cc = read_types(table, "cc", cc_type);
    pw.vccv.cv = read_types(table, "cv", cv_type);
    table.table("bfd", [&](Table& bfd) { read_bfd(bfd, pw); });
    table.unsupported("sbfd");
    table.unsupported("ac");
    table.unsupported("local_session");
    table.unsupported("remote_session");

    const auto index =
        names_peer ? draft.peer_names.resolve(table, "peer", peer_name) : std::nullopt;
    pw.peer = index.value_or(0);
    Draft::PeerFacts* peer = index ? &draft.peers[*index] : nullptr;
    const bool uses_labels = peer == nullptr || peer->uses_labels;
    if (uses_labels && signalling == Signalling::none &&
        table.sound("signalling", "local_session", "remote_session")) {
        table.require("local_label");
        table.require("remote_label");
    }
    table.finish();

    if (signalling != Signalling::none) {
        refuse_unsupported(table, "signalling", name(signalling));
    }
    if (uses_labels) {
        settle_vccv(table, pw);
    }
    claim_names(table, pw, draft);
    claim_numbers(table, pw, "id", pw.id, UINT32_MAX, peer ? &peer->pw_ids : nullptr);
    claim_numbers(table, pw, "local_label", pw.local_label, limits::max_label, &draft.local_labels);
    claim_numbers(table, pw, "remote_label", pw.remote_label, limits::max_label,
                  peer ? &peer->remote_labels : nullptr);
}

}  // namespace pwoam::config
