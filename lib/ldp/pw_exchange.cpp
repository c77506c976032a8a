// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ldp/pw_exchange.hpp"

#include <fmt/format.h>

#include "pwoam/limits.hpp"
#include "pwoam/signalling/pw_types.hpp"

namespace pwoam::ldp {
namespace {

// Without the PW Status TLV only these take the label away (RFC 8077 section 6.3.1). A reverse
// fault must not: OAM needs the label to see it clear, and a customer's RDI answers the AIS that
// the withdrawal itself causes.
constexpr uint32_t withdrawing_faults = signalling::status::forward;

std::optional<Status> status_for(std::optional<Code> code) {
    return code ? std::optional(Status{*code}) : std::nullopt;
}

std::optional<uint16_t> unless_zero(uint16_t value) {
    return value != 0 ? std::optional(value) : std::nullopt;
}

// RFC 7708 section 6.
bool has_vccv_type_error(const PwFec& fec) {
    const vccv::CcSet channels = fec.parameters.vccv.value_or(vccv::Capabilities{}).cc;
    return channels.has(vccv::Cc::gal) && (fec.control_word || channels.has(vccv::Cc::ach));
}

// Why a mapping can never be used.
std::optional<Code> refusal_of(const PwFec& fec) {
    if (!fec.control_word && signalling::needs_control_word(fec.type)) {
        return Code::illegal_c_bit;  // RFC 8077 section 7.1
    }
    return has_vccv_type_error(fec) ? std::optional(Code::vccv_type_error) : std::nullopt;
}

std::string_view on_or_off(bool on) {
    return on ? "on" : "off";
}

}  // namespace

Message release_of(PwFec fec, std::optional<uint32_t> label, std::optional<Code> why) {
    fec.parameters = {};
    return {.type = MessageType::label_release,
            .pw = std::move(fec),
            .label = label,
            .status = status_for(why)};
}

Message status_notification(PwFec fec, uint32_t status) {
    return {.type = MessageType::notification,
            .pw = std::move(fec),
            .status = Status{Code::pw_status},
            .pw_status = status};
}

void PwExchange::add(const signalling::Offer& offer) {
    offer_ = offer;
    status_ = 0;
    if (offer.prefers_control_word && std::exchange(session_.declined_control_word, false)) {
        session_.renegotiation = Renegotiation::awaiting_release;
    }
}

void PwExchange::remove(const Send& send) {
    withdraw(send);
    offer_.reset();
    label_ = 0;
    session_.expects_stray_release = false;
    session_.doubts_mapping = false;
    session_.released.reset();
    session_.request_id.reset();
    if (std::exchange(session_.renegotiation, Renegotiation::none) != Renegotiation::none) {
        session_.declined_control_word = true;
    }
}

void PwExchange::take_mapping(const Message& message, const Send& send) {
    if (remote() && !remote()->refused && remote()->label != *message.label) {
        send(release_of(remote()->fec, remote()->label));  // RFC 5036 appendix A.1.2
    }
    repeat_doubted_mapping();
    session_.remote = {*message.pw, *message.label, message.pw_status};
    session_.peer_lacks_status = !message.pw_status;
    session_.peer_withdrew = false;
    // A peer that gave our label back may have a use for it now.
    if (!refusal_of(*message.pw)) {
        session_.released.reset();
    }
    if (session_.renegotiation == Renegotiation::awaiting_mapping) {
        session_.renegotiation = Renegotiation::none;
    }
}

// A Release that we took for the answer to a wrong C-bit may have been meant. Mapping twice is
// harmless; not mapping leaves a PW that is signalled at our end only.
void PwExchange::repeat_doubted_mapping() {
    if (std::exchange(session_.doubts_mapping, false)) {
        session_.sent.reset();
    }
}

void PwExchange::take_request(uint32_t message_id) {
    repeat_doubted_mapping();
    session_.request_id = message_id;
    session_.released.reset();
    session_.renegotiation = Renegotiation::none;
}

void PwExchange::take_withdraw(std::optional<uint32_t> label, bool for_mismatch) {
    if (remote() && label.value_or(remote()->label) == remote()->label) {
        session_.remote.reset();
        session_.peer_withdrew = true;
        session_.withdrew_for_mismatch = for_mismatch;
        session_.expects_stray_release = false;
    }
}

void PwExchange::take_release(const Message& message) {
    const Code why = message.status ? message.status->code : Code::success;
    const bool names_our_label = message.label.value_or(label_) == label_;
    const bool is_refusal = names_our_label && why != Code::success && why != Code::wrong_c_bit &&
                            why != Code::old_wrong_c_bit;
    if (!is_refusal && session_.releases_due > 0) {
        --session_.releases_due;
        return;
    }
    if (!is_refusal && std::exchange(session_.expects_stray_release, false)) {
        session_.doubts_mapping = names_our_label;
        return;
    }
    if (session_.sent && names_our_label) {
        session_.sent.reset();
        session_.released = why;
    }
}

void PwExchange::take_status(uint32_t status) {
    if (remote()) {
        session_.remote->status = status;
    }
}

void PwExchange::request(const Send& send) const {
    send({.type = MessageType::label_request, .pw = local_fec()});
}

void PwExchange::speak(const Send& send) {
    refuse_unusable(send);
    renegotiate(send);
    if (session_.renegotiation != Renegotiation::none || session_.released) {
        return;
    }
    if (withholds_label()) {
        withdraw(send);
        if (const auto id = std::exchange(session_.request_id, {})) {
            send({.type = MessageType::notification,
                  .status = Status{Code::no_route, false, *id, MessageType::label_request}});
        }
        return;
    }
    if (session_.sent && session_.sent->control_word && remote() && !remote()->fec.control_word &&
        !signalling::needs_control_word(offer_->type)) {
        withdraw(send, Code::wrong_c_bit);
    }
    if (!session_.sent || session_.request_id) {
        advertise(send);
    } else if (owes_status()) {
        session_.sent->status = status_;
        send(status_notification(local_fec(), status_));
    }
}

// Only the peer's mapping shows that it understands a notification.
bool PwExchange::owes_status() const {
    return session_.sent && session_.sent->status != status_ && signals_status() && remote();
}

// A peer that has no such PW yet may or may not have kept the status.
void PwExchange::note_group_notified() {
    if (session_.sent) {
        session_.sent->status = remote() ? std::optional(status_) : std::nullopt;
    }
}

void PwExchange::refuse_unusable(const Send& send) {
    if (remote() && !remote()->refused && refusal_of(remote()->fec)) {
        session_.remote->refused = true;
        send(release_of(remote()->fec, remote()->label, refusal_of(remote()->fec)));
    }
}

void PwExchange::renegotiate(const Send& send) {
    if (session_.renegotiation != Renegotiation::awaiting_release) {
        return;
    }
    if (!remote() || remote()->fec.control_word) {
        session_.renegotiation = Renegotiation::none;
    } else if (session_.releases_due == 0) {
        send(release_of(remote()->fec, remote()->label));
        session_.remote.reset();
        request(send);
        session_.renegotiation = Renegotiation::awaiting_mapping;
    }
}

void PwExchange::stop_waiting() {
    if (session_.renegotiation == Renegotiation::awaiting_release) {
        session_.releases_due = 0;
    } else {
        session_.renegotiation = Renegotiation::none;
    }
}

void PwExchange::advertise(const Send& send) {
    session_.sent = Sent{control_word(), status_};
    session_.declined_control_word = !offer_->prefers_control_word;
    PwFec fec = local_fec();
    fec.parameters = {.mtu = offer_->mtu,
                      .max_cells = unless_zero(offer_->max_cells),
                      .requested_vlan = unless_zero(offer_->requested_vlan)};
    if (!signalling::has_mtu(offer_->type)) {
        fec.parameters.mtu.reset();
        fec.parameters.max_cells = std::max<uint16_t>(offer_->max_cells, 1);
    }
    if (!offer_->description.empty()) {
        fec.parameters.description = offer_->description;
    }
    if (const vccv::Capabilities types = advertised(); !types.cc.empty()) {
        fec.parameters.vccv = types;
    }
    if (offer_->flow_label) {
        fec.parameters.flow_label = {true, true};
    }
    send({.type = MessageType::label_mapping,
          .pw = std::move(fec),
          .label = label_,
          .pw_status = offer_->status_tlv ? std::optional(status_) : std::nullopt,
          .request_id = std::exchange(session_.request_id, {})});
}

void PwExchange::withdraw(const Send& send, std::optional<Code> why) {
    if (session_.sent) {
        send({.type = MessageType::label_withdraw,
              .pw = local_fec(),
              .label = label_,
              .status = status_for(why)});
        session_.sent.reset();
        if (why == Code::wrong_c_bit) {
            session_.expects_stray_release = true;
        } else {
            ++session_.releases_due;
        }
    }
}

// RFC 8077 section 7.2.
bool PwExchange::control_word() const {
    if (session_.sent) {
        return session_.sent->control_word;
    }
    return signalling::needs_control_word(offer_->type) ||
           (offer_->prefers_control_word && (!remote() || remote()->fec.control_word));
}

bool PwExchange::withholds_label() const {
    return !signals_status() && (status_ & withdrawing_faults) != 0;
}

vccv::Capabilities PwExchange::advertised() const {
    return vccv::advertise(offer_->vccv, {.control_word = control_word()});
}

PwFec PwExchange::local_fec() const {
    PwFec fec{.generalized = offer_->fec129.has_value(),
              .control_word = control_word(),
              .type = offer_->type,
              .attachments = offer_->fec129};
    if (!fec.generalized) {
        fec.id = offer_->id;
    }
    if (!fec.generalized || offer_->group_id != 0) {
        fec.group_id = offer_->group_id;
    }
    return fec;
}

std::string PwExchange::mismatch() const {
    const PwFec& fec = remote()->fec;
    if (refusal_of(fec) == Code::illegal_c_bit) {
        return "control word mismatch: local on, remote off, and this PW type needs one";
    }
    if (remote()->refused) {
        return fmt::format("VCCV type error: the peer offers CC {:#04x}, which has GAL, with {}",
                           fec.parameters.vccv->cc.bits,
                           fec.control_word ? "a control word" : "CC type 1");
    }
    if (const auto mtu = fec.parameters.mtu; signalling::has_mtu(fec.type) && mtu != offer_->mtu) {
        return fmt::format("MTU mismatch: local {}, remote {}", offer_->mtu,
                           mtu ? std::to_string(*mtu) : "none");
    }
    if (const auto size = fec.parameters.frame_relay_header;
        size && *size != signalling::frame_relay_header_size) {
        return fmt::format("Frame Relay header length mismatch: local {}, remote {}",
                           signalling::frame_relay_header_size, *size);
    }
    if (fec.control_word != control_word()) {
        return fmt::format("control word mismatch: local {}, remote {}", on_or_off(control_word()),
                           on_or_off(fec.control_word));
    }
    if (remote()->label < limits::min_label) {
        return fmt::format("the peer's label {} is reserved", remote()->label);
    }
    return {};
}

std::string PwExchange::obstacle() const {
    if (session_.renegotiation != Renegotiation::none) {
        return "renegotiating the control word: local on, remote off; waiting for the peer";
    }
    if (std::string words = remote() ? mismatch() : ""; !words.empty()) {
        return words;
    }
    if (withholds_label()) {
        return "our label is withdrawn, as there is no PW Status TLV to report: " +
               signalling::describe_status(status_ & withdrawing_faults);
    }
    if (session_.released && session_.released != Code::success) {
        return "the peer released our label: " + name(*session_.released);
    }
    if (!remote()) {
        return session_.peer_withdrew ? "the peer withdrew its label"
                                      : "no label mapping from the peer";
    }
    return session_.released ? "the peer released our label" : "";
}

signalling::Binding PwExchange::binding() const {
    signalling::Binding binding{.local_demux = label_,
                                .control_word = control_word(),
                                .sequencing = offer_->sequencing && control_word(),
                                .advertised = advertised()};
    if (session_.peer_withdrew && !session_.withdrew_for_mismatch) {
        binding.loss = signalling::Loss::withdrawn;
    }
    if (remote()) {
        const PwFec& fec = remote()->fec;
        const FlowLabel flow = fec.parameters.flow_label.value_or(FlowLabel{});
        binding.remote_demux = remote()->label;
        binding.sends_flow_label = offer_->flow_label && flow.receive;
        binding.receives_flow_label = offer_->flow_label && flow.transmit;
        binding.received = fec.parameters.vccv;
        // If either end lacks the TLV no notification will follow, so a status would go stale.
        binding.remote = {fec.parameters.mtu, signals_status() ? remote()->status : std::nullopt,
                          fec.group_id, fec.control_word, fec.parameters.description.value_or("")};
    }
    return binding;
}

}  // namespace pwoam::ldp
