// SPDX-License-Identifier: BSD-3-Clause
// One end of a VC's F5 flow, with the timers of ITU-T I.610 section 9.2.
#pragma once

#include "pwoam/ac/atm_cell.hpp"
#include "pwoam/defect/defects.hpp"

namespace pwoam::ac::atm {

inline constexpr Duration cell_period = std::chrono::seconds(1);
inline constexpr Duration indication_lifetime = std::chrono::milliseconds(2500);
inline constexpr Duration continuity_timeout = std::chrono::milliseconds(3500);

struct CellCounts {
    uint64_t user = 0;
    uint64_t ais = 0;
    uint64_t rdi = 0;
    uint64_t continuity = 0;
    uint64_t loopback = 0;

    void count(const Cell& cell);
};

class EndPoint {
public:
    // Periodic cells leave `phase` after each whole period of the clock, so that the cells of many
    // circuits can be spread.
    EndPoint(const F5Settings& settings, Duration phase, Time now);

    // What the new settings still check keeps its state.
    void configure(const F5Settings& settings, Time now);
    // Forgets what was received, and gives the checks their full time.
    void restart(Time now);
    void indicate(defect::Indications indications, Time now);

    // Of a cell whose CRC is right. Segment and end-to-end cells count alike.
    void observe(const Cell& cell, Time now);
    // Whether the cell answers one of our own loopback cells.
    bool take_reply(const Cell& cell);

    // One cell that is due; call it until there is none.
    std::optional<Cell> next_cell(Time now);
    void expire(Time now);
    Time deadline() const;

    bool receives_ais() const { return ais_until_ != never; }
    bool receives_rdi() const { return rdi_until_ != never; }
    // AIS explains both losses, and so masks them.
    bool lost_continuity() const { return lost_continuity_ && !receives_ais(); }
    bool lost_loopback() const { return lost_loopback_ && !receives_ais(); }
    // One that will show when the AIS ends.
    bool masks_a_loss() const { return lost_continuity_ && receives_ais(); }
    // The state holds, but its next cell is late.
    bool is_fading(Function indication, Time now) const;
    bool sends_ais() const { return ais_due_ != never; }
    const F5Settings& settings() const { return settings_; }

private:
    static constexpr Time never = Time::max();

    Time next_slot(Duration period, Time now) const;
    bool take_turn(Time& due, Duration period, Time now) const;
    void end_ais(Time now);
    void schedule_continuity(Time now);
    void restart_continuity(Time now);
    void restart_loopback(Time now);
    Cell loopback_request();

    F5Settings settings_;
    Duration phase_;
    Time ais_due_ = never;
    Time rdi_due_ = never;
    Time continuity_due_ = never;
    Time loopback_due_ = never;
    Time ais_until_ = never;
    Time rdi_until_ = never;
    Time continuity_until_ = never;
    uint32_t last_tag_;
    uint8_t unanswered_ = 0;
    bool stop_cc_ = false;
    bool lost_continuity_ = false;
    bool lost_loopback_ = false;
};

}  // namespace pwoam::ac::atm
