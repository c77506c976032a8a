// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/cfm_mep.hpp"

#include <fmt/format.h>

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::ac::cfm {
namespace {

using defect::Finding;

Duration lifetime_of(uint8_t period) {
    return period_of(period) * 7 / 2;
}

// Keeps the phase, and skips what was missed.
Time next_after(Time due, Time now, uint8_t period) {
    return due + ((now - due) / period_of(period) + 1) * period_of(period);
}

wire::MacAddress destination_of(wire::Bytes frame) {
    return wire::load_raw<wire::MacAddress>(frame.data());
}

wire::MacAddress source_of(wire::Bytes frame) {
    return destination_of(frame.subspan(sizeof(wire::MacAddress)));
}

}  // namespace

Mep::Mep(const CfmSettings& settings, const Station& station, Time now, Duration phase)
    : settings_(settings),
      station_(station),
      maid_(make_maid(settings.domain, settings.association)),
      next_ccm_(settings.ccm ? now + phase : never) {
    restart(now);
}

bool Mep::adjust(const CfmSettings& settings) {
    CfmSettings adjusted = settings_;
    adjusted.interface_status = settings.interface_status;
    adjusted.ais_level = settings.ais_level;
    adjusted.ccms_to_clear = settings.ccms_to_clear;
    if (adjusted != settings) {
        return false;
    }
    settings_ = settings;
    return true;
}

void Mep::restart(Time now) {
    ccm_lost_ = remote_rdi_ = remote_interface_down_ = false;
    ccm_expires_ = settings_.ccm ? now + start_allowance + lifetime_of(settings_.period) : never;
    mismatch_expires_ = ais_expires_ = never;
}

void Mep::act(const defect::Actions& actions, Time now) {
    if (actions.circuit.ais != sending_.ais) {
        next_ais_ = actions.circuit.ais ? now : never;
    }
    if (settings_.ccm &&
        (actions.circuit != sending_ || actions.interface_down != sending_interface_down_)) {
        extra_ccm_ = now;
    }
    sending_ = actions.circuit;
    sending_interface_down_ = actions.interface_down;
}

Drop Mep::receive(wire::Bytes frame, Time now, const Send& send) {
    if (frame.size() < wire::ethernet_header_size) {
        return Drop::truncated;
    }
    const std::optional<Pdu> pdu = parse(frame.subspan(wire::link_header_size(frame)));
    if (!pdu || source_of(frame).is_group()) {
        return Drop::bad_cfm;
    }
    if (pdu->opcode == Opcode::ccm && settings_.ccm) {
        take_ccm(*pdu, source_of(frame), now);
        return Drop::none;
    }
    if (pdu->level != settings_.level) {
        return Drop::cfm_level;
    }
    if (pdu->opcode == Opcode::ais) {
        ++record_.ais_received;
        ais_expires_ = now + lifetime_of(pdu->period);
        return Drop::none;
    }
    return pdu->opcode == Opcode::loopback ? answer_loopback(frame, send) : Drop::cfm_unhandled;
}

std::string Mep::mismatch_in(const Pdu& ccm) const {
    if (ccm.level != settings_.level) {
        return fmt::format("level {}, not {}", ccm.level, settings_.level);
    }
    if (ccm.maid != maid_) {
        return fmt::format("association {}, not {}", to_string(ccm.maid), to_string(maid_));
    }
    if (ccm.mep == settings_.mep) {
        return fmt::format("MEP {}, which is our own", ccm.mep);
    }
    if (ccm.mep == 0 || (settings_.remote_mep != 0 && ccm.mep != settings_.remote_mep)) {
        return fmt::format("unexpected MEP {}", ccm.mep);
    }
    if (ccm.period != settings_.period) {
        const auto in_ms = [](uint8_t code) {
            return std::chrono::duration<double, std::milli>(period_of(code)).count();
        };
        return fmt::format("interval {:g} ms, not {:g} ms", in_ms(ccm.period),
                           in_ms(settings_.period));
    }
    return {};
}

void Mep::take_ccm(const Pdu& ccm, const wire::MacAddress& source, Time now) {
    if (std::string mismatch = mismatch_in(ccm); !mismatch.empty()) {
        record_.mismatch = std::move(mismatch);
        // It lasts by the offender's period (802.1Q 20.21 and 20.23).
        mismatch_expires_ = now + lifetime_of(ccm.period);
        return;
    }
    ++record_.ccms_received;
    record_.remote_mep = ccm.mep;
    record_.remote_mac = source;
    ccm_expires_ = now + lifetime_of(settings_.period);
    if (ccm_lost_ && ++ccms_in_a_row_ >= settings_.ccms_to_clear) {
        ccm_lost_ = false;
    }
    remote_rdi_ = ccm.rdi;
    // RFC 7023 section 5.1: the other values are neither a failure nor a recovery.
    const uint8_t status = ccm.interface_status.value_or(interface_is_up);
    if (status == interface_is_up || status == interface_is_down) {
        remote_interface_down_ = status == interface_is_down;
    }
}

// 802.1Q 20.28.2.
Drop Mep::answer_loopback(wire::Bytes frame, const Send& send) {
    const wire::MacAddress destination = destination_of(frame);
    if (destination != station_.mac && destination != group_address(settings_.level)) {
        return Drop::other_host;
    }
    wire::Buffer reply(frame.begin(), frame.end());
    std::ranges::copy(station_.mac.octets,
                      std::ranges::copy(source_of(frame).octets, reply.begin()).out);
    reply[wire::link_header_size(frame) + 1] = static_cast<uint8_t>(Opcode::loopback_reply);
    ++record_.loopbacks_answered;
    send(reply);
    return Drop::none;
}

Pdu Mep::next_ccm() const {
    Pdu ccm{.level = settings_.level,
            .period = settings_.period,
            .rdi = sending_.rdi,
            .sequence = static_cast<uint32_t>(record_.ccms_sent),
            .mep = settings_.mep,
            .maid = maid_,
            .port_status = port_is_up};
    if (settings_.interface_status) {
        ccm.interface_status = sending_interface_down_ ? interface_is_down : interface_is_up;
    }
    return ccm;
}

void Mep::advance(Time now, const Send& send) {
    if (silence_is_due(now)) {
        ccm_lost_ = true;
        ccms_in_a_row_ = 0;
        remote_rdi_ = remote_interface_down_ = false;
    }
    if (now >= std::min(next_ccm_, extra_ccm_) && !sending_.stop_cc) {
        ++record_.ccms_sent;
        send(build(station_, next_ccm()));
    }
    if (now >= next_ccm_) {
        next_ccm_ = next_after(next_ccm_, now, settings_.period);
    }
    if (now >= next_ais_) {
        next_ais_ = next_after(next_ais_, now, one_second);
        ++record_.ais_sent;
        send(build(station_, {.level = ais_level(), .opcode = Opcode::ais, .period = one_second}));
    }
    for (Time* timer : {&extra_ccm_, &ccm_expires_, &mismatch_expires_, &ais_expires_}) {
        *timer = now >= *timer ? never : *timer;
    }
}

Time Mep::next_deadline() const {
    return std::min(
        {next_ccm_, extra_ccm_, next_ais_, ccm_expires_, mismatch_expires_, ais_expires_});
}

defect::Findings Mep::findings() const {
    defect::Findings findings;
    findings.add(Finding::cfm_ais, ais_expires_ != never);
    findings.add(Finding::cfm_mismatch, mismatch_expires_ != never);
    findings.add(Finding::cfm_ccm_lost, ccm_lost_);
    findings.add(Finding::cfm_interface_down, remote_interface_down_);
    findings.add(Finding::cfm_rdi, remote_rdi_);
    return findings;
}

uint8_t Mep::ais_level() const {
    return settings_.ais_level.value_or(std::min<uint8_t>(settings_.level + 1, max_level));
}

}  // namespace pwoam::ac::cfm
