// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "decode/pseudowires.hpp"

namespace pwoam::decode {
namespace {

Fields describe(const End& end, Protocol protocol) {
    const bool is_ldp = protocol == Protocol::ldp;
    Fields fields{{is_ldp ? "label" : "session", end.demux},
                  {"pw_type", end.type ? pw_type(*end.type) : Value()},
                  {"mtu", end.mtu}};
    const auto add = [&](const Fields& more) {
        fields.insert(fields.end(), more.begin(), more.end());
    };
    if (is_ldp) {
        add({{"control_word", end.control_word},
             {"sends_flow_label", end.sends_flow_label},
             {"takes_flow_label", end.takes_flow_label},
             {"description", end.description}});
    } else {
        add({{"sublayer", name(end.sublayer)},
             {"cookie_size", end.cookie.size()},
             {"sbfd_discriminator",
              end.sbfd_discriminator ? hex(*end.sbfd_discriminator) : Value()},
             {"hidden_avps", end.has_hidden_avps}});
    }
    add({{"vccv", end.vccv},
         {"status", end.status ? pw_status(*end.status) : Value()},
         {"frame", end.frame},
         {"ended", end.ended.empty() ? Value() : end.ended}});
    return fields;
}

// For a PW that both sides have offered.
class Comparison {
public:
    explicit Comparison(const Pseudowire& pw) : pw_(pw), low_(*pw.ends[0]), high_(*pw.ends[1]) {}

    std::vector<std::string> mismatches() {
        if (low_.type && high_.type) {
            compare("PW type", pw_type(*low_.type), pw_type(*high_.type));
        }
        if (low_.mtu && high_.mtu) {
            compare("MTU", low_.mtu, high_.mtu);
        }
        if (pw_.protocol == Protocol::ldp) {
            compare("control word", low_.control_word, high_.control_word);
        } else if (!is_hidden()) {
            compare("sublayer", name(low_.sublayer), name(high_.sublayer));
        }
        if (low_.vccv && high_.vccv && !select().cc) {
            compare("VCCV", low_.vccv, high_.vccv);
        }
        return mismatches_;
    }

    vccv::Selection select() const {
        if (low_.vccv && high_.vccv) {
            const auto psn = pw_.protocol == Protocol::ldp ? vccv::Psn::mpls : vccv::Psn::l2tp_ip;
            return vccv::select(
                *low_.vccv, *high_.vccv,
                {.control_word = low_.control_word && high_.control_word, .psn = psn});
        }
        if (is_hidden()) {
            return {.reason = "unknown, since some AVPs are hidden"};
        }
        if (!low_.vccv && !high_.vccv) {
            return {.reason = "neither side offers VCCV"};
        }
        return {.reason = to_string(pw_.addresses[low_.vccv ? 1 : 0]) + " offers no VCCV"};
    }

private:
    bool is_hidden() const { return low_.has_hidden_avps || high_.has_hidden_avps; }

    void compare(std::string_view what, const Value& low, const Value& high) {
        if (to_words(low) != to_words(high)) {
            mismatches_.push_back(fmt::format("{} mismatch: {} has {}, {} has {}", what,
                                              to_string(pw_.addresses[0]), to_words(low),
                                              to_string(pw_.addresses[1]), to_words(high)));
        }
    }

    const Pseudowire& pw_;
    const End& low_;
    const End& high_;
    std::vector<std::string> mismatches_;
};

std::string bare_words(const Value& fields) {
    const std::string words = to_words(fields);
    return words.substr(1, words.size() - 2);
}

std::string offer_words(const End& end, Protocol protocol) {
    return bare_words(describe(end, protocol)) +
           (protocol == Protocol::ldp && !end.control_word ? ", no control word" : "");
}

}  // namespace

Record summary_of(const Pseudowire& pw) {
    const bool is_ldp = pw.protocol == Protocol::ldp;
    std::vector<std::string> lines{
        "", fmt::format("{}, signalled by {}", pw.name, is_ldp ? "LDP" : "L2TPv3")};
    List ends;
    std::vector<std::string> mismatches;
    for (size_t side = 0; side < pw.ends.size(); ++side) {
        const std::string address = to_string(pw.addresses[side]);
        const std::optional<End>& end = pw.ends[side];
        ends.emplace_back(
            Fields{{"address", address}, {"offer", end ? describe(*end, pw.protocol) : Value()}});
        if (end) {
            lines.push_back(fmt::format("  {} offers {}", address, offer_words(*end, pw.protocol)));
        } else {
            mismatches.push_back("the capture has no offer from " + address);
        }
    }

    vccv::Selection selection{.reason = "only one side's offer was seen"};
    if (mismatches.empty()) {
        Comparison comparison(pw);
        selection = comparison.select();
        mismatches = comparison.mismatches();
    }
    const Value selected =
        selection.cc ? vccv::Capabilities{{*selection.cc}, selection.cv} : Value();
    lines.push_back(selection.cc ? "  selected: " + bare_words(selected)
                                 : "  nothing selected: " + selection.reason);
    for (const std::string& mismatch : mismatches) {
        lines.push_back("  " + mismatch);
    }
    return {"pw-summary",
            {{"pw", pw.name},
             {"id", pw.id},
             {"signalling", is_ldp ? "ldp" : "l2tp"},
             {"ends", std::move(ends)},
             {"selected", selected},
             {"note", selection.cc ? Value() : selection.reason},
             {"mismatches", list_of(mismatches)}},
            std::move(lines)};
}

}  // namespace pwoam::decode
