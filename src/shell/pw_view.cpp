// SPDX-License-Identifier: BSD-3-Clause
// The page of `show pw NAME`.
#include "shell/cells.hpp"
#include "shell/event_views.hpp"

namespace pwoam::shell::views {
namespace {

std::string diagnostic(const Json& end, const char*) {
    return end.is_null() ? "-" : text(end, "diagnostic") + ' ' + text(end, "diagnostic_name");
}

std::string remote_state(const Json& remote) {
    if (remote.is_null()) {
        return "never heard";
    }
    return is_silent(remote) ? fmt::format("silent (was {})", text(remote, "state"))
                             : text(remote, "state");
}

std::string encapsulation(const Json& pw) {
    const bool control_word = pw.at("control_word").get<bool>();
    std::string result = text(pw, "psn");
    if (is_l2tp(pw)) {
        result += fmt::format(", {} sublayer", control_word ? text(pw, "sublayer") : "no");
    } else {
        result += control_word ? ", with control word" : ", no control word";
    }
    return result + (pw.at("flow_label").get<bool>() ? ", flow label" : "") +
           (pw.at("sequencing").get<bool>() ? ", sequencing" : "");
}

// A line of the page with several columns. Each cell wraps within its width.
std::string columns(std::string_view label, Row cells, size_t width) {
    std::vector<Column> layout(cells.size() + 1, {.least_width = width, .folds = true});
    layout[0] = {.least_width = label_width - 2};
    cells.emplace(cells.begin(), label);
    return Table(std::move(layout)).format({std::move(cells)});
}

std::string ends(std::string_view label, const std::string& local, const std::string& remote) {
    return columns(label, {local, remote}, 30);
}

// "0x12 lsp-ping bfd-raw".
std::string types(const Json& set, const std::string& kind) {
    if (set.is_null()) {
        return "-";
    }
    const auto names = set.at(kind + "_names").get<Row>();
    return fmt::format("0x{:02x} {}", set.at(kind).get<unsigned>(),
                       names.empty() ? "none" : fmt::format("{}", fmt::join(names, " ")));
}

std::string vccv_fields(const Json& pw) {
    const Json& vccv = pw.at("vccv");
    const bool is_static = pw.at("signalling") == "static";
    constexpr size_t width = 19;
    std::string result =
        columns("  VCCV", {is_static ? "Configured" : "Advertised", "Received", "Selected"}, width);
    for (const auto& [label, kind] : {std::pair("  Channel (CC)", "cc"), {"  Checks (CV)", "cv"}}) {
        result += columns(label,
                          {types(vccv.at("advertised"), kind), types(vccv.at("received"), kind),
                           types(vccv.at("selected"), kind)},
                          width);
    }
    return result + (vccv.at("note").is_null() ? "" : field("  No VCCV", text(vccv, "note")));
}

std::string signalled_ends(const Json& pw) {
    const Json& remote = pw.at("remote");
    return ends("  MTU", text(pw, "mtu"), text(remote, "mtu")) +
           ends(is_l2tp(pw) ? "  Sublayer" : "  Control word", text(pw, "control_word"),
                text(remote, "control_word")) +
           ends("  Status", status(pw.at("to_peer"), "status"), status(remote, "status")) +
           ends("  Description", text(pw, "description"), text(remote, "description"));
}

std::string bfd_ends(const Json& local) {
    const Json& remote = local.at("remote");
    std::string result = ends("  BFD state", text(local, "state"), remote_state(remote));
    const auto add = [&](const char* label, auto cell, const char* key) {
        result += ends(label, cell(local, key), cell(remote, key));
    };
    add("  Diagnostic", diagnostic, "diagnostic");
    add("  Discriminator", text, "discriminator");
    add("  Desired TX", duration, "desired_tx_us");
    add("  Required RX", duration, "required_rx_us");
    add("  Multiplier", text, "multiplier");
    if (!remote.is_null() && remote.at("demand").get<bool>()) {
        result += ends("  Demand mode", "no", "yes");
    }
    return result;
}

std::string side_by_side(const Json& pw) {
    return ends("", "Local", "Remote") +
           ends(is_l2tp(pw) ? "  Session ID" : "  Label", demultiplexer(pw, "local"),
                demultiplexer(pw, "remote")) +
           (pw.at("signalling") == "static" ? "" : signalled_ends(pw)) +
           (pw.at("bfd").is_null() ? "" : bfd_ends(pw.at("bfd")));
}

// Of a BFD session or an S-BFD initiator.
std::string session_fields(const Json& bfd) {
    const bool polling = bfd.at("polling").get<bool>() && bfd.at("state") == "up";
    std::string result = field("  Sending every", timer(bfd, "tx_interval_us") +
                                                      (polling ? " (negotiating a change)" : "")) +
                         field("  Detection time", timer(bfd, "detection_time_us")) +
                         field("  Times down", downs(bfd));
    if (!bfd.at("last_detection_us").is_null()) {
        result += field("  Last timeout", duration(bfd, "last_detection_us") + " of silence");
    }
    if (!bfd.at("keychain").is_null()) {
        result += field("  Key chain", text(bfd, "keychain"));
    }
    return result;
}

std::string sbfd_fields(const Json& sbfd) {
    std::string result;
    if (!sbfd.at("discriminator").is_null()) {
        const bool in_service = sbfd.at("in_service").get<bool>();
        result +=
            field("  S-BFD reflector",
                  text(sbfd, "discriminator") + (in_service ? ", in service" : ", out of service"));
    }
    if (const Json& initiator = sbfd.at("initiator"); !initiator.is_null()) {
        std::string state = text(initiator, "state");
        if (state != "up") {
            state += fmt::format(" (reflector: {})", remote_state(initiator.at("remote")));
        }
        result += field("  S-BFD target", text(sbfd, "target") + ", " + state) +
                  session_fields(initiator);
    } else if (!sbfd.at("target").is_null()) {
        result += field("  S-BFD target", text(sbfd, "target") + ", probed only by ping");
    }
    return result;
}

std::string counter_fields(const Json& counts) {
    return field("  Data frames", traffic(counts, "data_rx", "data_tx")) +
           field("  Dropped", fmt::format("{} too long, {} VCCV of a type not advertised",
                                          text(counts, "too_long"), text(counts, "unadvertised")));
}

}  // namespace

std::string pw(const Json& result) {
    const Json& attached = result.at("ac");
    std::string page = fmt::format("Pseudowire {} is {}\n", printable(text(result, "name")),
                                   printable(text(result, "state")));
    if (!text(result, "reason").empty()) {
        page += field("  Reason", text(result, "reason"));
    }
    page += location_field(result) + field("  Since", since(result));
    page += field("  Signalled",
                  result.at("signalling") == "static" ? "static" : text(result, "signalled"));
    page += field("  Verified by OAM", text(result, "verified"));
    page += field("  Defects", text(result, "defects"));
    if (!result.at("faults").empty()) {
        page += field("  Injected faults", text(result, "faults"));
    }
    page += field("  Peer", fmt::format("{}, PW ID {}, {}", text(result, "peer"),
                                        text(result, "id"), text(result, "signalling")));
    page += field("  Type", fmt::format("{}, MTU {}", text(result, "type"), text(result, "mtu")));
    page += field("  Tunnel", encapsulation(result));
    page += field("  Circuit", attached.is_null() ? "none" : circuit(attached));
    page += field("  Worker", text(result, "worker"));
    page += '\n' + defect_fields(result);
    page += '\n' + vccv_fields(result) + '\n' + side_by_side(result);
    if (const Json& bfd = result.at("bfd"); !bfd.is_null()) {
        page += '\n' + session_fields(bfd) +
                field("  BFD packets", traffic(bfd, "rx_packets", "tx_packets"));
    }
    if (!result.at("sbfd").is_null()) {
        page += '\n' + sbfd_fields(result.at("sbfd"));
    }
    return page + '\n' + counter_fields(result.at("counters")) + oam_fields(result.at("oam")) +
           history_fields(result);
}

}  // namespace pwoam::shell::views
