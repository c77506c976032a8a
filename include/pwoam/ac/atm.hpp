// SPDX-License-Identifier: BSD-3-Clause
// The ATM OAM of one PW: on its circuit, inside it if it carries cells, or both. With both, the
// end-to-end flow is one loop from CE to CE, which we relay and watch (RFC 6310 section 5).
// Otherwise the flow ends here.
#pragma once

#include "pwoam/ac/atm_end_point.hpp"
#include "pwoam/drop.hpp"

namespace pwoam::ac::atm {

enum class Side : uint8_t { circuit, pw };

struct ConnectionSettings {
    std::optional<F5Settings> circuit;  // of an ATM circuit
    std::optional<F5Settings> pw;       // of a cell PW
    Vc vc{0, 32};                       // written into every cell that leaves
    // A defect outlasts its cause, so our cells take over from a relayed stream without a gap.
    bool holds_down = false;
};

class Connection {
public:
    // Its calls come from within those below.
    class Owner {
    public:
        virtual ~Owner() = default;
        virtual void send(Side to, const Cell& cell) = 0;
        // A cell changed findings(). If act() is called from here, the new actions decide whether
        // that cell is relayed.
        virtual void findings_changed() {}
    };

    // Both sides start open. See EndPoint for `phase`.
    Connection(const ConnectionSettings& settings, Time now, Duration phase = {});

    // A side that stays keeps its state.
    void configure(const ConnectionSettings& settings, Time now);
    // A line without carrier, or a PW that is not installed, is closed: nothing is sent to it, and
    // nothing is expected of it. A closed circuit is the finding `ac_carrier`.
    void set_open(Side side, bool open, Time now);

    // The next three name only sides that the settings have. `Drop::none` if the cell was used.
    Drop receive(Side from, const Cell& cell, Time now, Owner& owner);
    const CellCounts& received(Side from) const { return leg(from)->received; }
    const CellCounts& sent(Side to) const { return leg(to)->sent; }

    // The first AIS or RDI cell leaves at once.
    void act(const defect::Actions& actions, Time now, Owner& owner);
    // Sends what is due and runs the timers. Afterwards findings() may differ.
    void advance(Time now, Owner& owner);
    Time deadline() const;

    defect::Findings findings() const;
    bool has(Side side) const { return leg(side).has_value(); }
    bool relays() const { return has(Side::circuit) && has(Side::pw); }

private:
    struct Leg {
        EndPoint end;
        bool open = true;
        // Whether the AIS, or RDI, that this leg receives is passed on to the other.
        bool passes_ais = false;
        bool passes_rdi = false;
        CellCounts received;
        CellCounts sent;
    };

    std::optional<Leg>& leg(Side side) { return legs_[static_cast<size_t>(side)]; }
    const std::optional<Leg>& leg(Side side) const { return legs_[static_cast<size_t>(side)]; }
    void configure(Side side, const std::optional<F5Settings>& settings, Time now);
    Drop relay(Side from, const Cell& cell, Owner& owner);
    Drop terminate(Side from, const Cell& cell, Owner& owner);
    bool duplicates_relayed(Side to, const Cell& cell, Time now) const;
    void send_due(Side to, Time now, Owner& owner);
    void send(Side to, Cell cell, Owner& owner);

    std::array<std::optional<Leg>, 2> legs_;
    Vc vc_;
    bool holds_down_ = false;
    Duration phase_;
};

}  // namespace pwoam::ac::atm
