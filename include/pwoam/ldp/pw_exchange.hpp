// SPDX-License-Identifier: BSD-3-Clause
// What we and one peer have told each other of one PW (RFC 8077 sections 6 and 7).
#pragma once

#include <functional>

#include "pwoam/ldp/codec.hpp"

namespace pwoam::ldp {

using Send = std::function<void(Message)>;

// The Label Release for a FEC that the peer named.
Message release_of(PwFec fec, std::optional<uint32_t> label, std::optional<Code> why = {});
Message status_notification(PwFec fec, uint32_t status);

// Either end may be missing. Events change the state, and speak() then says what is due.
class PwExchange {
public:
    struct Mapping {
        PwFec fec;
        uint32_t label = 0;
        std::optional<uint32_t> status;
        bool refused = false;  // we have released it
    };

    void add(const signalling::Offer& offer);
    // Withdraws our label, and forgets it.
    void remove(const Send& send);
    void set_label(uint32_t label) { label_ = label; }
    void set_status(uint32_t status) { status_ = status; }
    void forget_session() { session_ = {}; }

    void take_mapping(const Message& message, const Send& send);
    void take_request(uint32_t message_id);
    void take_withdraw(std::optional<uint32_t> label, bool for_mismatch);
    void take_release(const Message& message);
    void take_status(uint32_t status);
    // Asks for a mapping that we may have had no room for.
    void request(const Send& send) const;

    bool is_renegotiating() const { return session_.renegotiation != Renegotiation::none; }
    // Goes on without the answer that the renegotiation of the control word waits for.
    void stop_waiting();

    // These two need our end, its label and a session.
    void speak(const Send& send);
    std::string obstacle() const;
    // Needs our end. Leaves the obstacle empty.
    signalling::Binding binding() const;

    // These need our end too.
    PwFec local_fec() const;
    bool signals_status() const { return offer_->status_tlv && !session_.peer_lacks_status; }
    bool owes_status() const;
    // A notification for its whole group has gone out, with its present status.
    void note_group_notified();

    uint32_t status() const { return status_; }
    const std::optional<signalling::Offer>& offer() const { return offer_; }
    const std::optional<Mapping>& remote() const { return session_.remote; }
    uint32_t label() const { return label_; }
    bool holds_nothing() const { return !offer_ && !remote() && session_.releases_due == 0; }

private:
    // RFC 8077 section 7.3.
    enum class Renegotiation : uint8_t { none, awaiting_release, awaiting_mapping };
    struct Sent {
        bool control_word;
        std::optional<uint32_t> status;  // nothing if we cannot know what the peer holds
    };
    struct SessionState {
        std::optional<Mapping> remote;
        std::optional<Sent> sent;            // our mapping, while it stands
        std::optional<Code> released;        // why the peer gave it back
        std::optional<uint32_t> request_id;  // of a request still to be answered
        uint32_t releases_due = 0;           // answers to our withdrawals
        // After a wrong C-bit we map the same label again. The withdrawal needs no answer, but
        // some peers give one, and it is not about the new mapping.
        bool expects_stray_release = false;
        bool doubts_mapping = false;
        bool peer_withdrew = false;
        bool withdrew_for_mismatch = false;
        bool peer_lacks_status = false;
        bool declined_control_word = false;  // so the peer's C=0 may be only an echo of ours
        Renegotiation renegotiation = Renegotiation::none;
    };

    bool control_word() const;
    bool withholds_label() const;
    vccv::Capabilities advertised() const;
    std::string mismatch() const;
    void refuse_unusable(const Send& send);
    void repeat_doubted_mapping();
    void renegotiate(const Send& send);
    void advertise(const Send& send);
    void withdraw(const Send& send, std::optional<Code> why = {});

    std::optional<signalling::Offer> offer_;
    uint32_t label_ = 0;
    uint32_t status_ = 0;
    SessionState session_;
};

}  // namespace pwoam::ldp
