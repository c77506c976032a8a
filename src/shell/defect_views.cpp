// SPDX-License-Identifier: BSD-3-Clause
// Defects, circuits and links.
#include <algorithm>
#include <cctype>
#include <map>
#include <span>

#include "shell/cells.hpp"

namespace pwoam::shell::views {
namespace {

constexpr Column folded(std::string_view title, size_t least_width = 0) {
    return {.title = title, .least_width = least_width, .folds = true};
}

std::string joined(const Row& parts, std::string_view separator = ", ") {
    return fmt::to_string(fmt::join(parts, separator));
}

// The daemon's names of signals and protocols, as an engineer writes them.
std::string spelt(const std::string& name) {
    static const std::map<std::string_view, std::string_view> spellings{
        {"ais", "AIS"},
        {"rdi", "RDI"},
        {"cc-stopped", "no CC"},
        {"dlci-inactive", "DLCI inactive"},
        {"interface-down", "interface down"},
        {"link-down", "link down"},
        {"ldp-status", "LDP status"},
        {"ldp-withdrawal", "LDP label withdrawal"},
        {"l2tp-sli", "L2TPv3 SLI"},
        {"status-messages", "status messages"},
        {"ethernet", "Ethernet"},
        {"cfm", "CFM"},
        {"atm", "ATM OAM"},
        {"lmi", "LMI"},
        {"cells", "OAM cells in the PW"},
        {"status_messages", "Status messages"},
    };
    const auto found = spellings.find(name);
    return found == spellings.end() ? name : std::string(found->second);
}

std::string signals(const Json& names, const char* when_empty) {
    Row parts;
    for (const Json& name : names) {
        parts.push_back(spelt(name.get<std::string>()));
    }
    return parts.empty() ? when_empty : joined(parts);
}

// "rx_cells" is "RX cells".
std::string title(std::string key) {
    static const Row acronyms{"ais", "cc",  "ccm", "crc", "dlci", "hec", "id", "lmi",
                              "mac", "mep", "pvc", "rdi", "rx",   "tlv", "tx"};
    std::ranges::replace(key, '_', ' ');
    Row words;
    for (size_t start = 0; start < key.size(); start += words.back().size() + 1) {
        std::string& word = words.emplace_back(key.substr(start, key.find(' ', start) - start));
        const bool plural = word.ends_with('s') && word != "ais";
        const std::string stem = word.substr(0, word.size() - (plural ? 1 : 0));
        const size_t capitals = std::ranges::count(acronyms, stem) != 0 ? stem.size()
                                : start == 0                            ? 1
                                                                        : 0;
        for (char& letter : std::span(word).first(std::min(capitals, word.size()))) {
            letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
        }
    }
    return joined(words, " ");
}

// Whatever a protocol tells of itself, a line for each member.
std::vector<Row> detail_rows(const Json& details) {
    std::vector<Row> rows;
    for (const auto& member : details.items()) {
        const std::string& key = member.key();
        if (key.ends_with("_us")) {
            rows.push_back(
                {"  " + title(key.substr(0, key.size() - 3)), duration(details, key.c_str())});
        } else if (key.ends_with("_s")) {
            rows.push_back(
                {"  " + title(key.substr(0, key.size() - 2)), text(details, key.c_str()) + " s"});
        } else if (key.ends_with("status") && member.value().is_number()) {
            rows.push_back({"  " + title(key), status(details, key.c_str())});
        } else {
            const std::string value = text(details, key.c_str());
            rows.push_back({"  " + title(key), value.empty() ? "-" : value});
        }
    }
    return rows;
}

std::string detail_fields(const Json& details) {
    return Table({{.least_width = label_width - 2}, folded("")}).format(detail_rows(details));
}

std::string cause_in_words(const Json& cause) {
    return fmt::format("{} ({}, {} ago{})", text(cause, "reason"), text(cause, "location"),
                       age(cause), cause.at("held").get<bool>() ? "; gone, but held" : "");
}

std::string state_fields(const std::string& name, const Json& state) {
    const Json& causes = state.at("causes");
    std::string result =
        field("  " + name, state.at("active").get<bool>() ? "ACTIVE since " + since(state)
                           : causes.empty()               ? "clear"
                                                          : "outranked by the forward defect");
    for (const Json& cause : causes) {
        result += field("    because", cause_in_words(cause));
    }
    return result;
}

// Such a PW may tell by BFD that the core is down, and nothing more.
std::string why_untold(const Json& pw) {
    if (pw.at("signalling") != "static") {
        return "nothing until the PW is signalled";
    }
    return fmt::format(
        "no status: nothing on this PW can carry it. At both ends, set {}"
        R"(cv = ["bfd-raw-status"])",
        is_l2tp(pw) ? "" : "status_messages = true or ");
}

std::string to_peer(const Json& pw) {
    const Json& sent = pw.at("to_peer");
    Row ways;
    std::string cells;
    for (const Json& way : sent.at("via")) {
        if (way == "cells") {
            cells = "in band: " + signals(sent.at("cells"), "no alarm cells");
        } else {
            ways.push_back(way == "bfd" ? "BFD diagnostic " + text(sent, "bfd_diagnostic")
                                        : spelt(way.get<std::string>()));
        }
    }
    if (ways.empty()) {
        return cells.empty() ? why_untold(pw) : cells;
    }
    return fmt::format("{}, by {}{}{}", status(sent, "status"), joined(ways, " and "),
                       cells.empty() ? "" : "; ", cells);
}

std::string to_circuit(const Json& pw) {
    const Json& ac = pw.at("ac");
    const bool is_mute = ac.at("type") == "ethernet" && !pw.at("oam").contains("cfm") &&
                         pw.at("state") != "up" && pw.at("location") != "local circuit";
    return signals(
        pw.at("to_ac"),
        is_mute ? "nothing: to tell it, set cfm or link_loss_forwarding in ac" : "no alarm");
}

Row defect_row(const Json& pw) {
    return {text(pw, "name"), age(pw), joined(pw.at("defects").get<Row>(), " "),
            text(pw, "location"), text(pw, "cause")};
}

Row circuit_row(const Json& ac) {
    Row causes;
    for (const Json& cause : ac.at("causes")) {
        causes.push_back(text(cause, "cause"));
    }
    return {text(ac, "pw"), circuit(ac), text(ac, "state"), signals(ac.at("to_ac"), "-"),
            joined(causes)};
}

std::string alarms(const Json& page) {
    std::vector<Row> rows;
    for (const Json& alarm : page.at("alarms")) {
        rows.push_back({text(alarm, "subject_kind") + ' ' + text(alarm, "subject"),
                        text(alarm, "pws"), age(alarm), text(alarm, "location"),
                        text(alarm, "reason")});
    }
    return Table(
               {{"Alarm on"}, {"PWs", Column::right}, {"For"}, {"Fault lies in"}, folded("Cause")})
        .format(std::move(rows));
}

}  // namespace

std::string circuit(const Json& ac) {
    if (ac.contains("dlci")) {
        return fmt::format("{}, DLCI {}", text(ac, "link"), text(ac, "dlci"));
    }
    if (ac.contains("vci")) {
        return fmt::format("{}, VC {}/{}", text(ac, "link"), text(ac, "vpi"), text(ac, "vci"));
    }
    return text(ac, "port") +
           (ac.at("vlan").is_null() ? ", the whole port" : ", VLAN " + text(ac, "vlan"));
}

std::string location_field(const Json& pw) {
    Row places;
    const auto add = [&](const Json& cause) {
        const std::string place = text(cause, "location");
        if (!cause.at("location").is_null() && std::ranges::count(places, place) == 0) {
            places.push_back(place);
        }
    };
    add(pw);
    for (const Json& state : pw.at("states")) {
        if (state.at("active").get<bool>() && !state.at("causes").empty()) {
            add(state.at("causes").front());
        }
    }
    return places.empty() ? "" : field("  Fault lies in", joined(places, "; also "));
}

std::string defect_fields(const Json& pw) {
    std::string result;
    for (const auto& [name, state] : pw.at("states").items()) {
        result += state_fields(name, state);
    }
    const bool dampened = pw.at("dampened").get<bool>();
    if (!pw.at("held_until").is_null()) {
        result +=
            field("  Held down", fmt::format("by {} until {}", dampened ? "dampening" : "hold_down",
                                             moment(number(pw, "held_until"))));
    } else if (dampened) {
        result += field("  Dampened", "yes: a repair will not count at once");
    }
    result += field("  To the peer", to_peer(pw));
    return result + (pw.at("ac").is_null() ? "" : field("  To the circuit", to_circuit(pw)));
}

std::string oam_fields(const Json& oam) {
    std::string result;
    for (const auto& [protocol, details] : oam.items()) {
        result += fmt::format("\n{}\n{}", printable(spelt(protocol)), detail_fields(details));
    }
    return result;
}

std::string ac(const Json& result) {
    std::string page = printable(fmt::format("The circuit of {} is {}", text(result, "pw"),
                                             text(result, "state"))) +
                       '\n';
    for (const Json& cause : result.at("causes")) {
        page += field("  Because", cause_in_words(cause));
    }
    return page + field("  Circuit", circuit(result)) + field("  Type", text(result, "type")) +
           field("  We send it", signals(result.at("to_ac"), "no alarm")) +
           oam_fields(result.at("oam"));
}

std::string links(const Json& result) {
    Row pages;
    for (Json link : result.at("links")) {
        const std::string heading = printable("Link " + text(link, "name"));
        link.erase("name");
        pages.push_back(heading + '\n' + detail_fields(link));
    }
    return pages.empty() ? "No ATM or Frame Relay links are configured.\n" : joined(pages, "\n");
}

std::string tunnel(const Json& result) {
    return printable(fmt::format("Tunnel with {}: receive {}, transmit {}", text(result, "peer"),
                                 text(result, "rx"), text(result, "tx"))) +
           '\n';
}

List defect_list() {
    return {{{"Pseudowire"}, {"For"}, folded("Defects", 10), {"Fault lies in"}, {"Cause"}},
            defect_row,
            "No defects.",
            "alarms",
            alarms};
}

List ac_list() {
    return {{{"Pseudowire"}, {"Circuit"}, {"State"}, folded("We send", 19), folded("Causes")},
            circuit_row,
            "No pseudowire has a circuit."};
}

}  // namespace pwoam::shell::views
