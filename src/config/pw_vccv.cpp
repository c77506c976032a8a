// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/pw.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

using vccv::Cc;
using vccv::Cv;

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

void check_channels(Table& table, vccv::CcSet channels, const vccv::Carrier& carrier) {
    for (const Cc channel : vccv::all_cc) {
        const auto why = vccv::why_unusable(channel, carrier);
        if (channels.has(channel) && why) {
            table.error("cc", fmt::format("\"{}\" {}", name(channel), *why));
        }
    }
    if (const auto why = vccv::why_incompatible(channels); why && table.sound("cc")) {
        table.error("cc", std::string(*why));
    }
}

std::optional<Cc> preferred_channel(vccv::CcSet channels, const vccv::Carrier& carrier) {
    // Every channel carries ICMP.
    const vccv::Capabilities both_ends{.cc = channels, .cv = {Cv::icmp_ping}};
    return vccv::select(both_ends, both_ends, carrier).cc;
}

vccv::CvSet default_checks(Cc channel, const vccv::Carrier& carrier, bool with_sbfd) {
    vccv::CvSet checks;
    const auto add_first_usable = [&](std::initializer_list<Cv> candidates) {
        for (const Cv check : candidates) {
            if (!vccv::why_unusable(check, channel, carrier)) {
                checks.add(check);
                return;
            }
        }
    };
    add_first_usable({Cv::bfd_raw, Cv::bfd_udp});
    add_first_usable({Cv::icmp_ping});
    add_first_usable({Cv::lsp_ping});
    if (with_sbfd) {
        add_first_usable({Cv::sbfd_raw, Cv::sbfd_udp});
    }
    return checks;
}

// A PW sends on one channel. A check that only another could carry would silently never run.
std::optional<std::string> why_not_carried(Cv check, std::optional<Cc> channel,
                                           const PwContext& context) {
    const vccv::Carrier carrier = context.carrier();
    const bool l2tp = is_l2tp(carrier.psn);
    const auto why = vccv::why_unusable(check, channel.value_or(Cc::ach), carrier);
    if (!channel) {
        if (why && !l2tp) {
            return std::string(*why);
        }
        return carrier.control_word
                   ? "needs a control channel, and cc is empty"
                   : fmt::format("needs a control channel, and without {} cc is empty by default",
                                 l2tp ? "a sublayer" : "the control word");
    }
    if (why && context.pw.vccv.cc != vccv::CcSet{*channel}) {
        return fmt::format("{}; of cc, the PW sends on \"{}\"", *why, name(*channel));
    }
    return why ? std::optional<std::string>(*why) : std::nullopt;
}

// Whether there is a control word is not known until LDP has negotiated it.
vccv::CcSet negotiable_channels(const vccv::Carrier& carrier) {
    if (!is_l2tp(carrier.psn)) {
        return {Cc::ach, Cc::gal, Cc::router_alert, Cc::ttl};
    }
    return carrier.control_word ? vccv::CcSet{Cc::v_bit} : vccv::CcSet{};
}

std::optional<std::string_view> why_not_signalled(Cv check, vccv::Carrier carrier) {
    if (vccv::status_types.has(check)) {
        return "is for a static PW; signalling carries the status itself (RFC 5885 section 3.3)";
    }
    carrier.control_word = true;
    return vccv::why_unusable(check, Cc::ach, carrier);
}

void settle_signalled_channels(Table& table, vccv::CcSet& channels, const vccv::Carrier& carrier) {
    const vccv::CcSet negotiable = negotiable_channels(carrier);
    if (!table.has("cc")) {
        channels = negotiable;
    } else if (channels.has(Cc::offset)) {
        table.error("cc", R"("offset" is for a static PW; it has no code point to signal)");
    } else {
        check_channels(table, channels - negotiable, carrier);
    }
}

std::optional<vccv::Selection> settle_signalled(Table& table, const PwContext& context) {
    vccv::Capabilities& types = context.pw.vccv;
    const vccv::Carrier carrier = context.carrier();
    settle_signalled_channels(table, types.cc, carrier);
    if (!table.sound("cc")) {
        return std::nullopt;
    }
    for (const Cv check : vccv::all_cv) {
        const auto why = why_not_signalled(check, carrier);
        if (types.cv.has(check) && (why || types.cc.empty())) {
            table.error("cv",
                        fmt::format("\"{}\" {}", name(check),
                                    why.value_or("needs a control channel, and cc is empty")));
        } else if (!table.has("cv") && !why && !types.cc.empty() &&
                   (table.has("sbfd") || !vccv::sbfd_types.has(check))) {
            types.cv.add(check);
        }
    }
    if (!table.sound("cv")) {
        return std::nullopt;
    }
    std::optional<Cc> channel = preferred_channel(types.cc, carrier);
    if (!channel) {
        channel = preferred_channel(types.cc, {!carrier.control_word, carrier.psn});
    }
    if (types.cv.empty()) {
        types.cc = {};
    }
    return vccv::Selection{.cc = channel, .cv = types.cv};
}

}  // namespace

void read_vccv(Table& table, PwGroup& pw) {
    static const Choice cc_type(vccv::all_cc);
    static const Choice cv_type(vccv::all_cv);
    pw.vccv.cc = read_types(table, "cc", cc_type);
    pw.vccv.cv = read_types(table, "cv", cv_type);
}

std::optional<vccv::Selection> settle_vccv(Table& table, const PwContext& context) {
    vccv::Capabilities& types = context.pw.vccv;
    const vccv::Carrier carrier = context.carrier();
    if (!table.sound("control_word", "sublayer")) {
        return std::nullopt;
    }
    if (context.pw.signalling != Signalling::none) {
        return settle_signalled(table, context);
    }
    if (!table.has("cc") && carrier.control_word) {
        types.cc = {is_l2tp(carrier.psn) ? Cc::v_bit : Cc::ach};
    }
    check_channels(table, types.cc, carrier);
    if (!table.sound("cc")) {
        return std::nullopt;
    }
    const std::optional<Cc> channel = preferred_channel(types.cc, carrier);
    if (!table.has("cv") && channel) {
        types.cv = default_checks(*channel, carrier, table.has("sbfd"));
    }
    for (const Cv check : vccv::all_cv) {
        if (const auto why =
                types.cv.has(check) ? why_not_carried(check, channel, context) : std::nullopt) {
            table.error("cv", fmt::format("\"{}\" {}", name(check), *why));
        }
    }
    if (!table.sound("cv")) {
        return std::nullopt;
    }
    if (types.cv.empty()) {
        types.cc = {};
        return vccv::Selection{.cc = channel};
    }
    return vccv::select(types, types, carrier);
}

}  // namespace pwoam::config
