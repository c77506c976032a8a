// SPDX-License-Identifier: BSD-3-Clause
#include "decode/ldp.hpp"

#include <fmt/format.h>

#include "pwoam/ldp/codec.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {
namespace {

using ldp::MessageType;

constexpr size_t length_prefix_size = 4;
constexpr size_t pdu_header_size = 10;
constexpr size_t message_header_size = 8;

std::string words(const signalling::Identifier& id) {
    return fmt::format("{}:{}", id.type, hex_string(id.value));
}

// The same from both ends.
std::string name_of(const ldp::PwFec& fec, const Place& place) {
    if (!fec.attachments) {
        return fmt::format("PW {}", fec.id.value_or(0));
    }
    const auto& [agi, local, remote] = *fec.attachments;
    const bool from_lower = place.source < place.destination;
    return fmt::format("PW {}/{}/{}", words(agi), words(from_lower ? local : remote),
                       words(from_lower ? remote : local));
}

Fields describe(const ldp::PwFec& fec) {
    const ldp::InterfaceParameters& parameters = fec.parameters;
    const auto& ids = fec.attachments;
    const ldp::FlowLabel flow_label = parameters.flow_label.value_or(ldp::FlowLabel());
    return {{"type", fec.generalized ? 129 : 128},
            {"pw_id", fec.id},
            {"agi", ids ? words(ids->agi) : Value()},
            {"saii", ids ? words(ids->local_aii) : Value()},
            {"taii", ids ? words(ids->remote_aii) : Value()},
            {"wildcard", fec.is_group_wildcard()},
            {"group_id", fec.group_id},
            {"pw_type", pw_type(fec.type)},
            {"control_word", fec.control_word},
            {"mtu", parameters.mtu},
            {"max_cells", parameters.max_cells},
            {"requested_vlan", parameters.requested_vlan},
            {"sends_flow_label", flow_label.transmit},
            {"takes_flow_label", flow_label.receive},
            {"vccv", parameters.vccv},
            {"description", parameters.description}};
}

Fields describe(const ldp::Status& status) {
    const auto code = static_cast<uint32_t>(status.code);
    return {{"code", Number{code, fmt::format("{:#x} ({})", code, name(status.code))}},
            {"fatal", status.fatal},
            {"about_id", status.message_id == 0 ? Value() : status.message_id}};
}

Fields describe(const ldp::HelloParameters& hello) {
    return {{"hold_s", hello.hold},
            {"targeted", hello.targeted},
            {"requests_targeted", hello.requests_targeted}};
}

Fields describe(const ldp::SessionParameters& session) {
    return {{"keepalive_s", session.keepalive},
            {"on_demand", session.on_demand},
            {"max_pdu", session.max_pdu},
            {"receiver", to_string(session.receiver)}};
}

Record describe(const ldp::LdpId& sender, const ldp::Message& message) {
    const auto maybe = [](const auto& part) { return part ? describe(*part) : Value(); };
    List prefixes;
    for (const ldp::Prefix& prefix : message.prefixes) {
        prefixes.emplace_back(fmt::format("{}/{}", to_string(prefix.address), prefix.length));
    }
    List skipped;
    for (const uint16_t type : message.skipped_tlvs) {
        skipped.emplace_back(hex(type, 4));
    }
    return {"ldp",
            {{"message", name(message.type)},
             {"type", static_cast<uint16_t>(message.type), false},
             {"id", message.id},
             {"lsr", to_string(sender)},
             {"fec", maybe(message.pw)},
             {"prefixes", std::move(prefixes)},
             {"all_fecs", message.all_fecs},
             {"label", message.label},
             {"status", maybe(message.status)},
             {"pw_status", message.pw_status ? pw_status(*message.pw_status) : Value()},
             {"request_id", message.request_id},
             {"hello", maybe(message.hello)},
             {"transport_v4", message.transport_v4},
             {"transport_v6", message.transport_v6},
             {"parameters", maybe(message.session)},
             {"addresses", list_of(message.addresses)},
             {"other_tlvs", std::move(skipped)},
             {"invalid", message.fault ? message.fault->cause : Value()}}};
}

void learn_mapping(const Place& place, const ldp::Message& message, Pseudowires& pws) {
    if (!message.prefixes.empty()) {
        pws.add_prefix_label(*message.label);
    }
    if (!message.pw || message.pw->is_group_wildcard()) {
        return;
    }
    const ldp::PwFec& fec = *message.pw;
    const ldp::FlowLabel flow_label = fec.parameters.flow_label.value_or(ldp::FlowLabel());
    Pseudowire& pw = pws.find_or_add(Protocol::ldp, place, name_of(fec, place));
    pw.id = fec.id;
    pws.offer(pw, place,
              {.demux = *message.label,
               .type = fec.type,
               .mtu = fec.parameters.mtu,
               .control_word = fec.control_word,
               .vccv = fec.parameters.vccv,
               .status = message.pw_status,
               .group_id = fec.group_id,
               .description = fec.parameters.description,
               .sends_flow_label = flow_label.transmit,
               .takes_flow_label = flow_label.receive});
}

// Visits those offers of `place.source` that the message names.
void for_each_named(const Place& place, const ldp::Message& message, Pseudowires& pws,
                    const std::function<void(End&)>& visit) {
    const bool by_group = message.pw && message.pw->is_group_wildcard();
    const auto consider = [&](Pseudowire& pw) {
        std::optional<End>& end = pw.end_at(*place.source);
        if (end && message.label.value_or(end->demux) == end->demux &&
            (!by_group || end->group_id == message.pw->group_id)) {
            visit(*end);
        }
    };
    if (by_group || message.all_fecs) {
        pws.for_each_between(Protocol::ldp, place, consider);
    } else if (message.pw) {
        if (Pseudowire* pw = pws.find(Protocol::ldp, place, name_of(*message.pw, place))) {
            consider(*pw);
        }
    }
}

void learn(const Place& place, const ldp::Message& message, Pseudowires& pws) {
    const auto how = [&](std::string_view what) {
        return fmt::format("{} in frame {}{}", what, place.frame,
                           message.status ? ": " + name(message.status->code) : "");
    };
    if (message.type == MessageType::label_mapping && message.label) {
        learn_mapping(place, message, pws);
    } else if (message.type == MessageType::label_withdraw) {
        for_each_named(place, message, pws, [&](End& end) { end.ended = how("withdrawn"); });
    } else if (message.type == MessageType::label_release && message.status) {
        // Without a status it only answers a Withdraw, perhaps after the next Mapping.
        const Place reverse{.source = place.destination, .destination = place.source};
        for_each_named(reverse, message, pws, [&](End& end) { end.ended = how("released"); });
    } else if (message.type == MessageType::initialization) {
        pws.end_all_between(Protocol::ldp, place, how("by a new session"));
    } else if (message.type == MessageType::notification && message.status &&
               message.status->fatal) {
        pws.end_all_between(Protocol::ldp, place, how("with the session"));
    } else if (message.type == MessageType::notification && message.pw_status) {
        for_each_named(place, message, pws, [&](End& end) { end.status = message.pw_status; });
    }
}

// Takes a PDU header and a message header.
bool looks_like_pdu(wire::Bytes bytes) {
    wire::Reader reader(bytes);
    const uint16_t version = reader.u16();
    const size_t pdu_size = reader.u16() + length_prefix_size;
    reader.skip(4);
    const uint16_t label_space = reader.u16();
    const auto type = static_cast<MessageType>(reader.u16() & 0x7fff);
    const size_t message_size = reader.u16() + length_prefix_size;
    return version == ldp::protocol_version && label_space <= UINT8_MAX && ldp::is_known(type) &&
           message_size >= message_header_size && pdu_header_size + message_size <= pdu_size;
}

// Drops bytes from the front of `rest` up to the next PDU, or until too few are left to tell.
void find_step(TcpStreams::Stream& stream, wire::Bytes& rest, const Sink& sink) {
    while (rest.size() >= pdu_header_size + message_header_size && !stream.in_step) {
        stream.in_step = looks_like_pdu(rest);
        if (!stream.in_step) {
            rest = rest.subspan(1);
            ++stream.skipped;
        }
    }
    if (stream.in_step && stream.skipped > 0) {
        sink(stream.place,
             error(fmt::format("skipped {} bytes of the TCP stream to find the next LDP PDU",
                               std::exchange(stream.skipped, 0))));
    }
}

}  // namespace

void read_ldp_pdu(const Place& place, wire::Bytes bytes, Pseudowires& pws, const Sink& sink) {
    const auto pdu = ldp::parse_pdu(bytes);
    if (!pdu) {
        sink(place, error("damaged LDP PDU: " + pdu.error().cause));
        return;
    }
    for (const ldp::Message& message : pdu->messages) {
        sink(place, describe(pdu->sender, message));
        if (!message.fault) {
            learn(place, message, pws);
        }
    }
}

void read_ldp_stream(TcpStreams::Stream& stream, Pseudowires& pws, const Sink& sink) {
    wire::Bytes rest = stream.unread;
    for (find_step(stream, rest, sink); stream.in_step && rest.size() >= length_prefix_size;
         find_step(stream, rest, sink)) {
        const size_t size = length_prefix_size + wire::load16(&rest[2]);
        if (wire::load16(rest.data()) != ldp::protocol_version || size < pdu_header_size) {
            stream.in_step = false;
        } else if (size <= rest.size()) {
            read_ldp_pdu(stream.place, rest.first(size), pws, sink);
            rest = rest.subspan(size);
        } else {
            break;
        }
    }
    stream.unread.erase(stream.unread.begin(), stream.unread.end() - std::ssize(rest));
}

}  // namespace pwoam::decode
