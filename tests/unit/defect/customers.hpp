// SPDX-License-Identifier: BSD-3-Clause
// Customer equipment that answers as real equipment does: with RDI, when it is told of a fault or
// hears nothing.
#pragma once

#include "pwoam/ac/atm_cell.hpp"
#include "pwoam/ac/cfm.hpp"
#include "pwoam/ac/settings.hpp"
#include "terms.hpp"

namespace pwoam::test {

using namespace std::chrono_literals;

// The latest OAM of a flow with a period of one second, and the timers of I.610 section 9.2.
struct Watch {
    void see(const ac::atm::Cell& cell, Time now) {
        using enum ac::atm::Function;
        ais_until = cell.is(ais) ? now + 2500ms : ais_until;
        rdi_until = cell.is(rdi) ? now + 2500ms : rdi_until;
        cc_until = cell.is(continuity) ? now + 3500ms : cc_until;
    }
    bool ais(Time now) const { return now < ais_until; }
    bool rdi(Time now) const { return now < rdi_until; }
    bool no_cc(Time now) const { return now >= cc_until; }

    Time ais_until;
    Time rdi_until;
    Time cc_until;
};

struct AtmCustomer {
    // What reaches the PE in one second. AIS comes from a switch that has lost the CE.
    std::vector<ac::atm::Cell> speak(Troubles troubles, Time now) const {
        using enum ac::atm::Function;
        if (troubles.has(Trouble::ais)) {
            return {ac::atm::oam_cell(ais)};
        }
        std::vector cells{ac::atm::oam_cell(continuity)};
        if (sends_rdi(troubles, now)) {
            cells.push_back(ac::atm::oam_cell(rdi));
        }
        return cells;
    }
    bool sends_rdi(Troubles troubles, Time now) const {
        return troubles.has(Trouble::rdi) || watch.ais(now) || watch.no_cc(now);
    }

    Watch watch;
};

struct CfmCustomer {
    static constexpr uint8_t level = 3;

    static ac::CfmSettings settings_of_pe(Circuit circuit) {
        return {.level = level,
                .mep = 1,
                .remote_mep = 2,
                .domain = "d",
                .association = "a",
                .ccm = has_ccm(circuit),
                .interface_status = circuit == Circuit::mep};
    }

    std::vector<wire::Buffer> speak(Circuit circuit, Troubles troubles, Time now) const {
        using namespace ac::cfm;
        const Station station{{{2, 0, 0, 0, 0, 2}}};
        std::vector<wire::Buffer> frames;
        if (troubles.has(Trouble::ais)) {
            frames.push_back(
                build(station, {.level = level, .opcode = Opcode::ais, .period = one_second}));
        }
        if (has_ccm(circuit)) {
            frames.push_back(build(
                station, {.level = level,
                          .period = one_second,
                          .rdi = sends_rdi(troubles, now),
                          .mep = static_cast<uint16_t>(troubles.has(Trouble::wrong_mep) ? 3 : 2),
                          .maid = make_maid("d", "a"),
                          .interface_status = troubles.has(Trouble::inactive) ? interface_is_down
                                                                              : interface_is_up}));
        }
        return frames;
    }

    void hear(wire::Bytes frame, Time now) {
        constexpr size_t ethernet_header = 14;
        const ac::cfm::Pdu pdu = ac::cfm::parse(frame.subspan(ethernet_header)).value();
        if (pdu.opcode == ac::cfm::Opcode::ais) {
            watch.ais_until = now + 3500ms;
            return;
        }
        watch.cc_until = now + 3500ms;
        watch.rdi_until = pdu.rdi ? watch.cc_until : now;
        down_until = pdu.interface_status == ac::cfm::interface_is_down ? watch.cc_until : now;
    }
    bool sends_rdi(Troubles troubles, Time now) const {
        return troubles.has(Trouble::rdi) || watch.no_cc(now) || now < down_until;
    }

    Watch watch;
    Time down_until;
};

}  // namespace pwoam::test
