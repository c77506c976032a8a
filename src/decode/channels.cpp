// SPDX-License-Identifier: BSD-3-Clause
#include "decode/channels.hpp"

#include <fmt/format.h>

#include "decode/captured_ip.hpp"
#include "decode/circuits.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {
namespace {

using vccv::Cc;
using vccv::Content;
using wire::ChannelType;
namespace mark = vccv::mark;

constexpr size_t max_counted = size_t{1} << 20;

// A decoder takes every channel that can be signalled.
vccv::Channel any_channel(bool control_word) {
    return {.control_word = control_word,
            .accepted = {.cc = {Cc::ach, Cc::router_alert, Cc::ttl, Cc::gal, Cc::v_bit}}};
}

// Whether `bytes` start with `first_byte`, a zero and a channel type that VCCV uses.
bool has_channel_header(wire::Bytes bytes, uint8_t first_byte) {
    wire::Reader reader(bytes);
    const bool starts_well = reader.u16() == first_byte << 8;
    const ChannelType type{reader.u16()};
    return starts_well &&
           (type == ChannelType::bfd || type == ChannelType::sbfd || type == ChannelType::ipv4 ||
            type == ChannelType::ipv6 || type == ChannelType::pw_status);
}

bool is_ip(wire::Bytes bytes) {
    const unsigned version = bytes.empty() ? 0 : bytes[0] >> 4;
    return (version == 4 || version == 6) && CapturedIp(bytes).is_convincing();
}

Content as_ip(wire::Bytes bytes) {
    return {.type = wire::ip_channel_type(!bytes.empty() && bytes[0] >> 4 == 6), .bytes = bytes};
}

Cc channel_of(uint8_t marks, bool control_word) {
    if ((marks & mark::gal) != 0) {
        return Cc::gal;
    }
    if ((marks & mark::router_alert) != 0) {
        return Cc::router_alert;
    }
    return control_word ? Cc::ach : Cc::ttl;
}

// Behind a pseudo header that imitates the customer's flow.
std::optional<Content> find_at_offset(wire::Bytes payload) {
    const size_t usual = vccv::Channel().offset_size;
    const auto at = [&](size_t offset) -> std::optional<Content> {
        const wire::Bytes rest = payload.subspan(std::min(offset, payload.size()));
        Content content;
        if (has_channel_header(rest, wire::ach_first_byte) || is_ip(rest)) {
            vccv::detail::open_offset(payload, offset, content);
            return content;
        }
        return std::nullopt;
    };
    std::optional<Content> content = at(usual);
    for (size_t offset = vccv::max_offset_size; !content && offset > 0; offset -= 4) {
        content = at(offset);
    }
    return content;
}

std::optional<Content> guess_mpls(Place& place, uint8_t marks, wire::Bytes payload) {
    const bool has_gal = (marks & mark::gal) != 0;
    const bool has_ach = has_channel_header(payload, wire::ach_first_byte);
    Content content;
    if ((has_gal || has_ach) &&
        vccv::recognise(any_channel(true), marks, payload, content) == Drop::none) {
        place.channel = channel_of(marks, true);
        if (!has_gal) {
            place.notes.emplace_back("control word assumed: the signalling does not tell");
        }
        return content;
    }
    if (marks != 0 && is_ip(payload)) {
        place.channel = channel_of(marks, false);
        place.notes.emplace_back("VCCV assumed: the signalling does not tell");
        return as_ip(payload);
    }
    const auto found = marks == mark::ttl_expired ? find_at_offset(payload) : std::nullopt;
    if (found) {
        place.channel = Cc::offset;
        place.notes.emplace_back("offset assumed: it is never signalled");
    }
    return found;
}

std::optional<Content> guess_l2tp(Place& place, wire::Bytes bytes) {
    for (const size_t cookie_size : {0, 4, 8}) {
        const wire::Bytes payload = bytes.subspan(std::min(cookie_size, bytes.size()));
        Content content;
        if (has_channel_header(payload, wire::l2tp::v_bit >> 24) &&
            vccv::recognise_l2tp(any_channel(true), payload, content) == Drop::none) {
            place.channel = Cc::v_bit;
            place.notes.push_back(fmt::format(
                "sublayer and {}-byte cookie assumed: the signalling does not tell", cookie_size));
            return content;
        }
    }
    return std::nullopt;
}

std::string framing_words(Protocol protocol, const std::optional<Framing>& framing) {
    if (!framing) {
        return protocol == Protocol::ldp ? "the signalling does not tell if it has a control word"
                                         : "the signalling does not tell its cookie and sublayer";
    }
    const std::string pw = framing->pw.empty() ? "several PWs" : framing->pw;
    const char* with = framing->control_word ? "with" : "without";
    return protocol == Protocol::ldp
               ? fmt::format("{}, {} control word", pw, with)
               : fmt::format("{}, {} sublayer, {}-byte cookie", pw, with, framing->cookie.size());
}

}  // namespace

// The PW label is the last that is not reserved, unless that is a flow label (RFC 6391).
Channels::Stack Channels::sort_labels(const std::vector<wire::LabelEntry>& entries) const {
    constexpr uint32_t first_unreserved = 16;
    Stack stack;
    std::vector<wire::LabelEntry> ordinary;
    for (const wire::LabelEntry entry : entries) {
        stack.marks |= entry.label() == wire::label::router_alert ? mark::router_alert : 0;
        stack.marks |= entry.label() == wire::label::gal ? mark::gal : 0;
        if (entry.label() >= first_unreserved) {
            ordinary.push_back(entry);
        }
    }
    if (ordinary.size() > 1) {
        const uint32_t above = ordinary[ordinary.size() - 2].label();
        const bool tunnelled =
            pws_.is_prefix_label(above) && pws_.is_pw_label(ordinary.back().label());
        if (pws_.takes_flow_label(above) && !tunnelled) {
            ordinary.pop_back();
        }
    }
    if (!ordinary.empty()) {
        stack.pw_label = ordinary.back().label();
        stack.marks |= ordinary.back().ttl() <= 1 ? mark::ttl_expired : 0;
    }
    return stack;
}

std::optional<Content> Channels::open_mpls(Place& place, wire::Bytes stack) {
    wire::Reader reader(stack);
    std::vector<wire::LabelEntry> entries;
    while (entries.empty() || !entries.back().bottom()) {
        entries.push_back({reader.u32()});
        if (!reader.ok()) {
            place.labels.clear();
            sink_(place, error("the frame ends inside its label stack"));
            return std::nullopt;
        }
        place.labels.push_back(entries.back().label());
    }
    const wire::Bytes payload = reader.rest();
    const auto [label, marks] = sort_labels(entries);
    const auto framing = pws_.framing(Protocol::ldp, label, place.destination);

    // Another router may have given the same label to a prefix.
    const bool for_prefix = pws_.is_prefix_label(label) || label == 0;
    const bool unmarked = (marks & (mark::gal | mark::router_alert)) == 0;
    if (((for_prefix && unmarked) || (marks == 0 && (!framing || framing->control_word))) &&
        is_ip(payload)) {
        return as_ip(payload);
    }
    if (!framing) {
        return count(Protocol::ldp, label, place, framing, payload,
                     guess_mpls(place, marks, payload));
    }
    place.pw = framing->pw;
    Content content;
    const Drop drop = vccv::recognise(any_channel(framing->control_word), marks, payload, content);
    if (drop != Drop::none) {
        sink_(place, error(fmt::format("the frame does not fit its label ({}): {}",
                                       framing_words(Protocol::ldp, framing), name(drop))));
        return std::nullopt;
    }
    const Cc channel = channel_of(marks, framing->control_word);
    const bool by_ttl =
        channel == Cc::ach && marks == mark::ttl_expired && !framing->advertised.has(Cc::ach);
    place.channel = by_ttl ? Cc::ttl : channel;
    return count(Protocol::ldp, label, place, framing, payload, content);
}

std::optional<Content> Channels::open_l2tp(Place& place, uint32_t session, wire::Bytes bytes) {
    place.session = session;
    const auto framing = pws_.framing(Protocol::l2tp, session, place.destination);
    if (!framing) {
        return count(Protocol::l2tp, session, place, framing, bytes, guess_l2tp(place, bytes));
    }
    place.pw = framing->pw;
    wire::Reader reader(bytes);
    Content content;
    const Drop drop =
        std::ranges::equal(reader.bytes(framing->cookie.size()), framing->cookie)
            ? vccv::recognise_l2tp(any_channel(framing->control_word), reader.rest(), content)
            : Drop::bad_cookie;
    if (drop != Drop::none) {
        sink_(place, error(fmt::format("the frame does not fit its session ({}): {}",
                                       framing_words(Protocol::l2tp, framing), name(drop))));
        return std::nullopt;
    }
    place.channel = Cc::v_bit;
    return count(Protocol::l2tp, session, place, framing, bytes, content);
}

std::optional<Content> Channels::count(Protocol protocol, uint32_t demux, Place& place,
                                       const std::optional<Framing>& framing, wire::Bytes payload,
                                       const std::optional<Content>& content) {
    const bool is_oam = content && !content->is_data;
    if (demux != 0 && (traffic_.size() < max_counted || traffic_.contains({protocol, demux}))) {
        Traffic& traffic = traffic_[{protocol, demux}];
        ++(is_oam ? traffic.oam : traffic.data);
        traffic.framing = framing;
    }
    if (!is_oam) {
        read_pw_data(place, framing, payload, sink_);
        return std::nullopt;
    }
    // Status needs no VCCV (RFC 6478 section 5.4.1).
    if (framing && !framing->advertised.has(*place.channel) &&
        content->type != ChannelType::pw_status) {
        place.notes.emplace_back("the receiver did not advertise this CC type");
    }
    return content;
}

void Channels::summarise() const {
    for (const auto& [key, traffic] : traffic_) {
        const auto [protocol, demux] = key;
        const bool is_ldp = protocol == Protocol::ldp;
        const char* what = is_ldp ? "label" : "session";
        const std::optional<Framing>& framing = traffic.framing;
        Record record{
            "traffic-summary",
            {{what, demux},
             {"pw", framing && !framing->pw.empty() ? framing->pw : Value()},
             {is_ldp ? "control_word" : "sublayer", framing ? framing->control_word : Value()},
             {"data_frames", traffic.data},
             {"oam_frames", traffic.oam}}};
        if (!is_ldp) {
            record.fields.push_back({"cookie_size", framing ? framing->cookie.size() : Value()});
        }
        if (key == traffic_.begin()->first) {
            record.lines.emplace_back();
        }
        record.lines.push_back(fmt::format("{} {}: {} data and {} OAM frames; {}", what, demux,
                                           traffic.data, traffic.oam,
                                           framing_words(protocol, framing)));
        sink_({}, record);
    }
}

}  // namespace pwoam::decode
