// SPDX-License-Identifier: BSD-3-Clause
// No two PEs can keep each other's cells alive: a relayed cell never turns round, AIS is answered
// only with RDI, and RDI is never answered.
#include "pwoam/ac/atm.hpp"

namespace pwoam::ac::atm {
namespace {

using defect::Finding;

constexpr std::array sides{Side::circuit, Side::pw};

constexpr Side opposite(Side side) {
    return side == Side::circuit ? Side::pw : Side::circuit;
}

// All zeros asks every point of a segment to answer.
bool is_for_us(const Loopback& loopback) {
    return loopback.is_request &&
           (loopback.location == Loopback::end_point || loopback.location == Loopback::Id{});
}

}  // namespace

Connection::Connection(const ConnectionSettings& settings, Time now, Duration phase)
    : phase_(phase) {
    configure(settings, now);
}

void Connection::configure(const ConnectionSettings& settings, Time now) {
    vc_ = settings.vc;
    holds_down_ = settings.holds_down;
    configure(Side::circuit, settings.circuit, now);
    configure(Side::pw, settings.pw, now);
}

void Connection::configure(Side side, const std::optional<F5Settings>& settings, Time now) {
    if (!settings) {
        leg(side).reset();
    } else if (has(side)) {
        leg(side)->end.configure(*settings, now);
    } else {
        leg(side) = Leg{.end = EndPoint(*settings, phase_, now)};
    }
}

void Connection::set_open(Side side, bool open, Time now) {
    if (auto& changed = leg(side); changed && changed->open != open) {
        changed->open = open;
        changed->end.restart(now);
    }
}

Drop Connection::receive(Side from, const Cell& cell, Time now, Owner& owner) {
    Leg& source = *leg(from);
    if (!source.open) {
        return Drop::link_down;
    }
    if (cell.is_oam() && crc10(cell.payload) != 0) {
        return Drop::atm_crc;
    }
    source.received.count(cell);
    const bool passes = relays() && !cell.is_segment();
    // A segment cell among end-to-end ones must not start a second stream.
    if (cell.is(Function::ais)) {
        source.passes_ais = passes || (source.passes_ais && source.end.receives_ais());
    } else if (cell.is(Function::rdi)) {
        source.passes_rdi = passes || (source.passes_rdi && source.end.receives_rdi());
    }

    const defect::Findings before = findings();
    source.end.observe(cell, now);
    const bool is_our_reply = source.end.take_reply(cell);
    if (findings() != before) {
        owner.findings_changed();
    }
    if (is_our_reply) {
        return Drop::none;
    }
    return passes ? relay(from, cell, owner) : terminate(from, cell, owner);
}

Drop Connection::relay(Side from, const Cell& cell, Owner& owner) {
    const Side to = opposite(from);
    // Each cell that shows continuity would end the AIS state that we hold the far end in.
    if (!leg(to)->open || (cell.shows_continuity() && leg(to)->end.sends_ais())) {
        return Drop::pw_down;
    }
    send(to, cell, owner);
    return Drop::none;
}

Drop Connection::terminate(Side from, const Cell& cell, Owner& owner) {
    if (cell.is_user()) {
        return Drop::unlike_circuits;
    }
    if (cell.is(Function::ais) || cell.is(Function::rdi) || cell.is(Function::continuity)) {
        return Drop::none;
    }
    if (!cell.is(Function::loopback) || !is_for_us(parse_loopback(cell))) {
        return Drop::atm_unhandled;
    }
    // We answer for the far CE, so only while it can be reached (RFC 4717 section 7.3).
    if (!cell.is_segment() && leg(from)->end.sends_ais()) {
        return Drop::pw_down;
    }
    send(from, looped_back(cell), owner);
    return Drop::none;
}

void Connection::act(const defect::Actions& actions, Time now, Owner& owner) {
    for (const Side side : sides) {
        if (has(side)) {
            leg(side)->end.indicate(side == Side::pw ? actions.cells : actions.circuit, now);
            send_due(side, now, owner);
        }
    }
}

// Sending comes first: when a relayed stream ends, the actions that it caused still stand, and
// must not start a stream of our own.
void Connection::advance(Time now, Owner& owner) {
    for (const Side side : sides) {
        send_due(side, now, owner);
    }
    for (auto& each : legs_) {
        if (each && each->open) {
            each->end.expire(now);
        }
    }
}

Time Connection::deadline() const {
    Time first = Time::max();
    for (const auto& each : legs_) {
        if (each && each->open) {
            first = std::min(first, each->end.deadline());
        }
    }
    return first;
}

defect::Findings Connection::findings() const {
    defect::Findings findings;
    if (const auto& circuit = leg(Side::circuit)) {
        findings.add(Finding::ac_carrier, !circuit->open);
        findings.add(Finding::atm_ais, circuit->end.receives_ais());
        findings.add(Finding::atm_cc_lost, circuit->end.lost_continuity());
        findings.add(Finding::atm_loopback_lost, circuit->end.lost_loopback());
        // IW 5.2.2: RDI is for the far CE, when it passes through.
        findings.add(Finding::atm_rdi, circuit->end.receives_rdi() && !relays());
    }
    if (const auto& pw = leg(Side::pw)) {
        findings.add(Finding::cell_ais, pw->end.receives_ais());
        findings.add(Finding::cell_rdi, pw->end.receives_rdi());
        findings.add(Finding::cell_cc_lost, pw->end.lost_continuity());
    }
    return findings;
}

bool Connection::duplicates_relayed(Side to, const Cell& cell, Time now) const {
    const auto& source = leg(opposite(to));
    if (!source) {
        return false;
    }
    const EndPoint& end = source->end;
    const bool is_relayed = (cell.is(Function::ais) && source->passes_ais && end.receives_ais()) ||
                            (cell.is(Function::rdi) && source->passes_rdi && end.receives_rdi());
    // The far end's AIS state must last until our continuity cells are back, or it misses them.
    const bool owes_continuity = cell.is(Function::ais) && leg(to)->end.settings().sends_cc;
    const bool takes_over = (holds_down_ || end.masks_a_loss() || owes_continuity) &&
                            end.is_fading(cell.function(), now);
    return is_relayed && !takes_over;
}

void Connection::send_due(Side to, Time now, Owner& owner) {
    if (!has(to) || !leg(to)->open) {
        return;
    }
    while (const std::optional<Cell> cell = leg(to)->end.next_cell(now)) {
        if (!duplicates_relayed(to, *cell, now)) {
            send(to, *cell, owner);
        }
    }
}

void Connection::send(Side to, Cell cell, Owner& owner) {
    cell.vc = vc_;
    leg(to)->sent.count(cell);
    owner.send(to, cell);
}

}  // namespace pwoam::ac::atm
