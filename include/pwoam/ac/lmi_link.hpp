// SPDX-License-Identifier: BSD-3-Clause
// The LMI procedures of one Frame Relay link (Q.933 Annex A): the user side, the network side, or
// both at once.
#pragma once

#include <bitset>
#include <functional>
#include <map>

#include "pwoam/ac/lmi.hpp"
#include "pwoam/defect/findings.hpp"
#include "pwoam/drop.hpp"

namespace pwoam::ac::lmi {

// A link is `starting` until its first good exchange or its N392nd error. That is no defect.
enum class State : uint8_t { starting, up, down };
std::string_view name(State state);

// N392 errors among the last N393 events take a link down; N392 good ones in a row restore it.
class Integrity {
public:
    void record(bool good, const LmiSettings& settings);
    State state() const { return state_; }

private:
    uint32_t errors_ = 0;  // a bit for each event, the latest lowest
    State state_ = State::starting;
};

struct Statistics {
    uint64_t enquiries_rx = 0;
    uint64_t enquiries_tx = 0;
    uint64_t status_rx = 0;
    uint64_t status_tx = 0;  // these two include asynchronous status
    uint64_t timeouts = 0;
    uint64_t sequence_errors = 0;
};

class Link {
public:
    using Dlcis = std::bitset<fr::dlci_count>;
    using Send = std::function<void(wire::Bytes frame)>;

    Link(const LmiSettings& settings, Time now, Send send);

    // Only another type or role starts the procedures afresh.
    void configure(const LmiSettings& settings, Time now);
    // The PVCs that the network side reports. One that is added is inactive.
    void set_pvcs(const Dlcis& dlcis);
    void set_active(uint16_t dlci, bool active);

    // A frame on one of the LMI's DLCIs.
    Drop receive(wire::Bytes frame, Time now);
    // Call at deadline(), after passing in the frames that wait.
    void advance(Time now);
    // Time::max() for none.
    Time deadline() const;

    defect::Findings findings(uint16_t dlci) const;
    // The DLCIs whose findings have changed since the last call.
    Dlcis take_changes();

    State state() const;
    // The type in use; `automatic` while it is not known.
    LmiType type() const;
    const Statistics& statistics() const { return statistics_; }

private:
    // A side that is detecting talks in all types at once, so each type has its own number.
    struct Sequences {
        uint8_t& operator[](LmiType type) { return numbers[static_cast<size_t>(type)]; }

        std::array<uint8_t, static_cast<size_t>(LmiType::cisco) + 1> numbers{};
    };

    struct Side {
        Integrity integrity;
        LmiType type = LmiType::automatic;  // last heard
        Time deadline;
    };

    struct UserSide : Side {
        uint8_t sent = 0;
        Sequences received;
        bool awaits_status = false;
        uint8_t polls_until_full = 0;  // stays zero until a full report comes
        Dlcis inactive;
        Dlcis deleted;
    };

    struct NetworkSide : Side {
        Sequences sent;
        uint8_t received = 0;
        bool has_news = true;  // since the last full report
        Time excused_until;    // polls that queued up while we paused cannot echo our answers
    };

    struct Pvc {
        bool active = false;
        bool reported = false;  // it has been in a full report
        bool is_new = true;     // until such a report is acknowledged
    };

    struct Known {
        bool down = false;
        Dlcis inactive;
        Dlcis deleted;
    };

    void start(Time now);
    void transmit(const Message& message);
    Duration heartbeat() const { return settings_.t392 / 4; }
    void discount_pause(Time now);

    void poll(Time now);
    Drop take_status(const Message& status);
    void learn(const Message& status);

    void answer(const Message& enquiry, Time now);
    void announce(const PvcStatus& status);

    LmiSettings settings_;
    Send send_;
    std::optional<UserSide> user_;
    std::optional<NetworkSide> network_;
    std::map<uint16_t, Pvc> pvcs_;
    Time last_awake_;
    Known taken_;  // by take_changes()
    Statistics statistics_;
};

}  // namespace pwoam::ac::lmi
