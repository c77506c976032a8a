// SPDX-License-Identifier: BSD-3-Clause
#include "decode/l2tp.hpp"

#include <fmt/format.h>

#include "pwoam/l2tp/message.hpp"

namespace pwoam::decode {
namespace {

using l2tp::AvpType;
using l2tp::Message;
using l2tp::MessageType;

// Cisco IOS still sends the vendor AVPs that it had before RFC 3931 gave them numbers.
Message with_standard_avps(Message message) {
    static const std::map<uint16_t, AvpType> standard{
        {1, AvpType::connection_id},   {2, AvpType::pw_capabilities}, {3, AvpType::local_session},
        {4, AvpType::remote_session},  {5, AvpType::cookie},          {6, AvpType::remote_end_id},
        {7, AvpType::pw_type},         {8, AvpType::circuit_status},  {9, AvpType::tie_breaker},
        {12, AvpType::message_digest}, {13, AvpType::nonce},          {14, AvpType::interface_mtu}};
    for (l2tp::Avp& avp : message.avps) {
        const auto found = standard.find(static_cast<uint16_t>(avp.type));
        if (avp.vendor == l2tp::cisco_vendor && found != standard.end()) {
            avp.vendor = 0;
            avp.type = found->second;
        }
    }
    return message;
}

// A number, text or hex, whichever its sender most likely configured.
std::optional<std::string> remote_end_id(const Message& message) {
    const l2tp::Avp* avp = message.find(AvpType::remote_end_id);
    if (avp == nullptr) {
        return std::nullopt;
    }
    if (std::ranges::all_of(avp->value, [](uint8_t byte) { return byte >= ' ' && byte <= '~'; })) {
        return '"' + message.text(AvpType::remote_end_id) + '"';
    }
    return avp->u32() ? std::to_string(*avp->u32()) : "0x" + hex_string(avp->value);
}

std::optional<uint32_t> sbfd_discriminator(const Message& message) {
    const l2tp::Avp* avp = message.find(AvpType::sbfd_discriminator);
    return avp != nullptr && avp->value.size() >= 4 ? std::optional(wire::load32(avp->value.data()))
                                                    : std::nullopt;
}

// The AVPs that `describe` gives a field to.
bool has_field(const l2tp::Avp& avp) {
    constexpr std::array shown{
        AvpType::message_type,  AvpType::result_code,    AvpType::host_name,
        AvpType::vendor_name,   AvpType::receive_window, AvpType::router_id,
        AvpType::connection_id, AvpType::local_session,  AvpType::remote_session,
        AvpType::cookie,        AvpType::remote_end_id,  AvpType::pw_type,
        AvpType::sublayer,      AvpType::sequencing,     AvpType::circuit_status,
        AvpType::interface_mtu, AvpType::vccv,           AvpType::sbfd_discriminator};
    return avp.vendor == 0 && !avp.hidden && std::ranges::count(shown, avp.type) != 0;
}

Record describe(const Message& message) {
    const MessageType type = message.type();
    const auto text = [&](AvpType avp) { return message.find(avp) ? message.text(avp) : Value(); };
    const auto pw = message.u16(AvpType::pw_type);
    const auto sublayer = message.u16(AvpType::sublayer);
    const auto circuit = message.u16(AvpType::circuit_status);
    const auto result = message.result();
    const auto discriminator = sbfd_discriminator(message);
    const l2tp::Avp* router = message.find(AvpType::router_id);
    const l2tp::Avp* cookie = message.find(AvpType::cookie);
    List others;
    for (const l2tp::Avp& avp : message.avps) {
        if (!has_field(avp)) {
            others.emplace_back(
                fmt::format("<{}{}>", avp.hidden ? "hidden " : "", l2tp::describe(avp)));
        }
    }
    return {
        "l2tp",
        {{"message", name(type).empty() ? "unknown" : name(type)},
         {"type", static_cast<uint16_t>(type), name(type).empty()},
         {"connection", message.header.connection},
         {"ns", message.header.ns},
         {"nr", message.header.nr},
         {"result", result ? Number{result->code, l2tp::describe(*result, type)} : Value()},
         {"error_code", result ? result->error : Value(), false},
         {"error_text", result ? result->text : Value(), false},
         {"host_name", text(AvpType::host_name)},
         {"vendor_name", text(AvpType::vendor_name)},
         {"router_id",
          router != nullptr && router->u32() ? wire::IpAddress::from(router->value) : Value()},
         {"assigned_connection", message.u32(AvpType::connection_id)},
         {"window", message.u16(AvpType::receive_window)},
         {"local_session", message.u32(AvpType::local_session)},
         {"remote_session", message.u32(AvpType::remote_session)},
         {"remote_end_id", remote_end_id(message)},
         {"pw_type", pw ? pw_type(*pw) : Value()},
         {"mtu", message.u16(AvpType::interface_mtu)},
         {"cookie", cookie != nullptr ? hex_string(cookie->value) : Value()},
         {"sublayer", sublayer ? named(*sublayer, name(signalling::Sublayer{*sublayer})) : Value()},
         {"sequencing", message.u16(AvpType::sequencing)},
         {"circuit_status", circuit ? named(*circuit, signalling::describe_status(
                                                          l2tp::from_circuit_status(*circuit)))
                                    : Value()},
         {"vccv", message.vccv()},
         {"sbfd_discriminator", discriminator ? hex(*discriminator) : Value()},
         {"other_avps", std::move(others)}}};
}

// What a later message of the session may still add.
void update(End& end, const Message& message) {
    if (const auto circuit = message.u16(AvpType::circuit_status)) {
        end.status = l2tp::from_circuit_status(*circuit);
    }
    if (const auto sublayer = message.u16(AvpType::sublayer)) {
        end.sublayer = signalling::Sublayer{*sublayer};
        end.control_word = end.sublayer != signalling::Sublayer::none;
    }
}

End offer_of(const Message& message, uint32_t session) {
    End end{.demux = session,
            .type = message.u16(AvpType::pw_type),
            .mtu = message.u16(AvpType::interface_mtu),
            .vccv = message.vccv(),
            .sbfd_discriminator = sbfd_discriminator(message),
            .has_hidden_avps = std::ranges::any_of(message.avps, &l2tp::Avp::hidden)};
    if (const l2tp::Avp* cookie = message.find(AvpType::cookie)) {
        end.cookie = cookie->value;
    }
    update(end, message);
    return end;
}

// `answered` is the PW whose request this replies to, if that was seen.
void learn_offer(const Place& place, const Message& message, uint32_t session, Pseudowire* answered,
                 Pseudowires& pws) {
    Pseudowire* pw = answered;
    if (pw == nullptr) {
        const auto id = remote_end_id(message);
        pw = &pws.find_or_add(Protocol::l2tp, place,
                              id ? "PW " + *id : fmt::format("PW of session {}", session));
        pw->id = message.u32(AvpType::remote_end_id);
    }
    // A retransmission must not undo what has happened since.
    const std::optional<End>& known = pw->end_at(*place.source);
    if (!known || known->demux != session || !known->ended.empty()) {
        pws.offer(*pw, place, offer_of(message, session));
    }
}

void learn(const Place& place, const Message& message, Pseudowires& pws) {
    constexpr uint16_t connection_exists = 3;
    constexpr uint16_t lost_tie = 13;
    const uint32_t local = message.u32(AvpType::local_session).value_or(0);
    const uint32_t remote = message.u32(AvpType::remote_session).value_or(0);
    Pseudowire* senders = pws.owner(Protocol::l2tp, local, *place.source);
    Pseudowire* receivers = pws.owner(Protocol::l2tp, remote, *place.destination);
    const MessageType type = message.type();
    const l2tp::Result result = message.result().value_or(l2tp::Result());
    const auto how = [&] {
        return fmt::format("by {} in frame {}: {}", name(type), place.frame,
                           l2tp::describe(result, type));
    };
    const bool is_offer = type == MessageType::icrq || type == MessageType::icrp ||
                          type == MessageType::ocrq || type == MessageType::ocrp;
    if (is_offer && local != 0) {
        learn_offer(place, message, local, receivers, pws);
    } else if (type == MessageType::stop_ccn && result.code != connection_exists) {
        pws.end_all_between(Protocol::l2tp, place, how());
    } else if (type == MessageType::cdn && result.code != lost_tie) {
        if (senders != nullptr) {
            senders->end_at(*place.source)->ended = how();
        }
        if (receivers != nullptr) {
            receivers->end_at(*place.destination)->ended = how();
        }
    } else if (senders != nullptr) {
        update(*senders->end_at(*place.source), message);
    }
}

}  // namespace

void read_l2tp_control(const Place& place, wire::Bytes bytes, Pseudowires& pws, const Sink& sink) {
    const auto parsed = l2tp::parse(bytes);
    if (!parsed) {
        sink(place, error("damaged L2TPv3 control message: " + parsed.error()));
        return;
    }
    const Message message = with_standard_avps(*parsed);
    Record record = describe(message);
    record.fields.push_back({"cisco_avps", std::ranges::count(parsed->avps, l2tp::cisco_vendor,
                                                              &l2tp::Avp::vendor) != 0});
    sink(place, record);
    learn(place, message, pws);
}

}  // namespace pwoam::decode
