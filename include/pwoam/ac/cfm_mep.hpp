// SPDX-License-Identifier: BSD-3-Clause
// A Down MEP that faces one customer's MEP (RFC 7023 sections 5 and 6).
#pragma once

#include <functional>

#include "pwoam/ac/cfm.hpp"
#include "pwoam/defect/defects.hpp"
#include "pwoam/drop.hpp"

namespace pwoam::ac::cfm {

// Takes a whole Ethernet frame, not yet padded.
using Send = std::function<void(wire::Bytes)>;

class Mep {
public:
    // On top of the usual 3.5 periods, for the first CCM: the customer's port has to start too.
    static constexpr Duration start_allowance = std::chrono::seconds(2);

    struct Record {
        uint64_t ccms_sent = 0;
        uint64_t ccms_received = 0;
        uint64_t ais_sent = 0;
        uint64_t ais_received = 0;
        uint64_t loopbacks_answered = 0;
        uint16_t remote_mep = 0;  // zero until one is heard
        wire::MacAddress remote_mac;
        std::string mismatch;  // what was wrong with the last CCM that was
    };

    // The first CCM leaves after `phase`, by which many MEPs are spread over their period.
    Mep(const CfmSettings& settings, const Station& station, Time now, Duration phase = {});

    // Takes settings under which all that it heard still holds, and refuses any others.
    bool adjust(const CfmSettings& settings);
    // Forgets all that it heard, and waits for a first CCM again.
    void restart(Time now);
    // A change is due at once.
    void act(const defect::Actions& actions, Time now);
    // Takes a whole frame of the circuit with CFM at our level or below.
    Drop receive(wire::Bytes frame, Time now, const Send& send);
    void advance(Time now, const Send& send);

    Time next_deadline() const;
    // Whether advance() would find that the CCMs have stopped.
    bool silence_is_due(Time now) const { return now >= ccm_expires_; }
    defect::Findings findings() const;

    const CfmSettings& settings() const { return settings_; }
    const Station& station() const { return station_; }
    const Record& record() const { return record_; }
    uint8_t ais_level() const;

private:
    static constexpr Time never = Time::max();

    void take_ccm(const Pdu& ccm, const wire::MacAddress& source, Time now);
    // Empty for a CCM from our remote MEP.
    std::string mismatch_in(const Pdu& ccm) const;
    Drop answer_loopback(wire::Bytes frame, const Send& send);
    Pdu next_ccm() const;

    CfmSettings settings_;
    Station station_;
    Maid maid_;
    Record record_;
    defect::Indications sending_;
    bool sending_interface_down_ = false;

    bool ccm_lost_ = false;
    bool remote_rdi_ = false;
    bool remote_interface_down_ = false;
    uint8_t ccms_in_a_row_ = 0;

    Time extra_ccm_ = never;  // tells of a change, and leaves the phase of the others alone
    Time next_ccm_ = never;
    Time next_ais_ = never;
    Time ccm_expires_ = never;
    Time mismatch_expires_ = never;
    Time ais_expires_ = never;
};

}  // namespace pwoam::ac::cfm
