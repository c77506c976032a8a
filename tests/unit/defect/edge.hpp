// SPDX-License-Identifier: BSD-3-Clause
// One PE with one PW, made of the library's protocol machines, and its CE.
#pragma once

#include <utility>

#include "customers.hpp"
#include "pwoam/ac/atm.hpp"
#include "pwoam/ac/ethernet.hpp"
#include "pwoam/ac/lmi_link.hpp"
#include "pwoam/signalling/binding.hpp"
#include "pwoam/vccv/status_messages.hpp"

namespace pwoam::test {

class Edge : ac::atm::Connection::Owner {
public:
    Edge(const Layout& layout, Which which, const Time& now)
        : layout_(layout), circuit_(layout.circuits[which]), now_(now), discriminator_(which + 1) {
        const ac::F5Settings f5{.sends_cc = true, .expects_cc = true};
        if (circuit_ == Circuit::atm || layout.carries_cells()) {
            atm_.emplace(
                ac::atm::ConnectionSettings{
                    circuit_ == Circuit::atm ? std::optional(f5) : std::nullopt,
                    layout.carries_cells() ? std::optional(f5) : std::nullopt},
                now);
        }
        if (circuit_ == Circuit::frame_relay) {
            start_lmi();
        } else if (has_mep(circuit_)) {
            ethernet_.emplace(true, ac::cfm::Mep(CfmCustomer::settings_of_pe(circuit_),
                                                 {{{2, 0, 0, 0, 0, 1}}}, now));
        } else if (is_ethernet(circuit_)) {
            ethernet_.emplace(true);
        }
        if (layout.way == Way::rfc6478) {
            messages_.emplace().configure(2s, true);
            messages_->announce();
        }
    }

    void run() {
        install(binding.obstacle.empty());
        run_atm_circuit();
        run_frame_relay();
        run_ethernet();
        run_cells();
        run_status_messages();
        run_bfd();
        assess();
    }

    Signs signs() const {
        Signs signs;
        const defect::Assessment assessment(findings());
        signs.add(Sign::ac_forward, assessment.holds(defect::Defect::ac_forward));
        signs.add(Sign::ac_reverse, assessment.holds(defect::Defect::ac_reverse));
        signs.add(Sign::pw_forward, assessment.holds(defect::Defect::pw_forward));
        signs.add(Sign::pw_reverse, assessment.holds(defect::Defect::pw_reverse));
        peer->add_what_it_was_told(signs);
        const Watch& ce = circuit_ == Circuit::atm ? atm_ce_.watch : cfm_ce_.watch;
        signs.add(Sign::ais_to_ce, ce.ais(now_));
        signs.add(Sign::rdi_to_ce, ce.rdi(now_));
        signs.add(Sign::no_cc_to_ce, checks_continuity() && ce.no_cc(now_));
        signs.add(Sign::inactive_to_ce,
                  now_ < cfm_ce_.down_until ||
                      (lmi_ce_ && lmi_ce_->findings(dlci).has(defect::Finding::dlci_inactive)));
        signs.add(Sign::dark_to_ce, holds_link_down());
        return signs;
    }

    uint32_t status() const { return actions_.status; }
    bool holds_link_down() const { return ethernet_ && ethernet_->holds_link_down(); }
    bool ce_sends_rdi() const {
        return checks_continuity() &&
               (circuit_ == Circuit::atm ? atm_ce_.sends_rdi(troubles, now_)
                                         : cfm_ce_.sends_rdi(troubles, now_));
    }

    Edge* peer = nullptr;
    Troubles troubles;
    signalling::Binding binding;

private:
    using Side = ac::atm::Side;
    static constexpr uint16_t dlci = 100;

    // The CE is a switch, so each side tells the other of the PVC.
    void start_lmi() {
        const ac::LmiSettings settings{.role = ac::LmiRole::both, .t391 = 1s, .t392 = 2s};
        lmi_.emplace(settings, now_, [this](wire::Bytes frame) {
            lmi_to_ce_.emplace_back(frame.begin(), frame.end());
        });
        lmi_ce_.emplace(settings, now_, [this](wire::Bytes frame) {
            lmi_to_pe_.emplace_back(frame.begin(), frame.end());
        });
        lmi_->set_pvcs(ac::lmi::Link::Dlcis().set(dlci));
        lmi_ce_->set_pvcs(ac::lmi::Link::Dlcis().set(dlci));
    }

    bool checks_continuity() const { return circuit_ == Circuit::atm || has_ccm(circuit_); }
    bool has_carrier() const { return !troubles.has(Trouble::carrier) && !holds_link_down(); }
    bool hears_ce() const { return has_carrier() && !troubles.has(Trouble::silence); }
    bool ce_speaks() const { return hears_ce() && now_.time_since_epoch() % 1s == 0s; }
    bool reaches_peer() const {
        return installed_ && peer->installed_ && !peer->troubles.has(Trouble::core_cut);
    }

    void install(bool installed) {
        if (layout_.carries_cells()) {
            atm_->set_open(Side::pw, installed, now_);
        }
        if (std::exchange(installed_, installed) == installed) {
            return;
        }
        bfd_.reset();
        if (installed && layout_.way != Way::cells) {
            bfd_.emplace(discriminator_, bfd::Timers{500ms, 500ms, 3});
        }
    }

    void run_atm_circuit() {
        if (circuit_ != Circuit::atm) {
            return;
        }
        atm_->set_open(Side::circuit, has_carrier(), now_);
        if (ce_speaks()) {
            for (const ac::atm::Cell& cell : atm_ce_.speak(troubles, now_)) {
                atm_->receive(Side::circuit, cell, now_, *this);
            }
        }
    }

    void run_cells() {
        if (!atm_) {
            return;
        }
        for (const ac::atm::Cell& cell : std::exchange(cells_from_pw_, {})) {
            pw_watch_.see(cell, now_);
            atm_->receive(Side::pw, cell, now_, *this);
        }
        atm_->advance(now_, *this);
    }

    void send(Side to, const ac::atm::Cell& cell) override {
        if (to == Side::circuit && has_carrier()) {
            atm_ce_.watch.see(cell, now_);
        } else if (to == Side::pw && reaches_peer()) {
            peer->cells_from_pw_.push_back(cell);
        }
    }
    void findings_changed() override { assess(); }

    void run_frame_relay() {
        if (!lmi_) {
            return;
        }
        lmi_ce_->set_active(dlci, !troubles.has(Trouble::inactive));
        lmi_->advance(now_);
        lmi_ce_->advance(now_);
        const auto carry = [&](std::vector<wire::Buffer>& frames, ac::lmi::Link& to, bool passes) {
            for (const wire::Buffer& frame : std::exchange(frames, {})) {
                if (passes) {
                    to.receive(frame, now_);
                }
            }
        };
        while (!lmi_to_ce_.empty() || !lmi_to_pe_.empty()) {
            carry(lmi_to_ce_, *lmi_ce_, has_carrier());
            carry(lmi_to_pe_, *lmi_, hears_ce());
        }
    }

    void run_ethernet() {
        if (!ethernet_) {
            return;
        }
        const ac::cfm::Send send = [this](wire::Bytes frame) {
            if (has_carrier()) {
                cfm_ce_.hear(frame, now_);
            }
        };
        if (std::exchange(had_carrier_, has_carrier()) != has_carrier()) {
            ethernet_->set_carrier(has_carrier(), now_);
        }
        if (ce_speaks()) {
            for (const wire::Buffer& frame : cfm_ce_.speak(circuit_, troubles, now_)) {
                ethernet_->receive(frame, now_, send);
            }
        }
        ethernet_->advance(now_, send);
    }

    void run_status_messages() {
        const auto carried = [](const vccv::StatusMessage& message) {
            return vccv::parse_status(vccv::write_status(message)).value();
        };
        const auto message = messages_ ? messages_->advance(now_) : std::nullopt;
        if (message && reaches_peer()) {
            const auto answer = peer->messages_->receive(carried(*message), now_);
            if (answer && peer->reaches_peer()) {
                messages_->receive(carried(*answer), now_);
            }
        }
    }

    void run_bfd() {
        if (!bfd_) {
            return;
        }
        if (bfd_->status().remote.heard() && now_ - bfd_heard_ >= bfd_->status().detection_time) {
            bfd_->expire();
        }
        if (bfd_->has_news() || now_ - bfd_sent_ >= bfd_->status().tx_interval) {
            bfd_sent_ = now_;
            const bfd::Packet packet = bfd_->periodic_packet();
            if (peer->take(packet) && packet.poll) {
                take(peer->bfd_->final_packet());
            }
        }
    }

    bool take(const bfd::Packet& packet) {
        if (!peer->reaches_peer() || bfd_->receive(packet) != Drop::none) {
            return false;
        }
        bfd_heard_ = now_;
        return true;
    }

    uint32_t peer_status() const {
        if (messages_) {
            return messages_->remote_status();
        }
        return installed_ && binding.remote ? binding.remote->status.value_or(0) : 0;
    }

    defect::Findings findings() const {
        using enum defect::Finding;
        defect::Findings found = defect::diagnose_status(peer_status());
        found.add(binding.loss == signalling::Loss::session     ? session_lost
                  : binding.loss == signalling::Loss::withdrawn ? withdrawn
                                                                : not_signalled,
                  !installed_);
        found.add(tunnel_rx, troubles.has(Trouble::tunnel_rx));
        found.add(tunnel_tx, troubles.has(Trouble::tunnel_tx));
        if (bfd_) {
            found.add(defect::diagnose(bfd_->status(), layout_.uses_diagnostic()));
        }
        if (lmi_) {
            found |= has_carrier() ? lmi_->findings(dlci) : defect::Findings{ac_carrier};
        }
        found |= atm_ ? atm_->findings() : defect::Findings{};
        return ethernet_ ? found | ethernet_->findings() : found;
    }

    void assess() {
        actions_ = defect::Assessment(findings())
                       .actions({.circuit = ethernet_ ? ac::Kind::ethernet
                                            : lmi_    ? ac::Kind::frame_relay
                                                      : ac::Kind::atm,
                                 .carries_cells = layout_.carries_cells(),
                                 .has_mep = has_mep(circuit_),
                                 .sends_ccm = has_ccm(circuit_),
                                 .sends_interface_status = circuit_ == Circuit::mep,
                                 .forwards_link_loss = circuit_ == Circuit::link_loss});
        if (bfd_ && layout_.uses_diagnostic()) {
            bfd_->report(actions_.diagnostic);
        }
        if (messages_) {
            messages_->set_status(actions_.status);
        }
        if (atm_) {
            atm_->act(actions_, now_, *this);
        }
        if (lmi_) {
            lmi_->set_active(dlci, !actions_.dlci_inactive);
        }
        if (ethernet_) {
            ethernet_->act(actions_, now_);
        }
    }

    // The code points are those of RFC 6310 section 6.1.
    void add_what_it_was_told(Signs& signs) const {
        const uint32_t status = peer_status();
        signs.add(Sign::status_0x02, (status & 0x02) != 0);
        signs.add(Sign::status_0x04, (status & 0x04) != 0);
        signs.add(Sign::status_0x08, (status & 0x08) != 0);
        signs.add(Sign::status_0x10, (status & 0x10) != 0);
        if (!layout_.uses_diagnostic()) {
            const bool withdrew = layout_.way == Way::ldp_withdrawal && !binding.remote &&
                                  binding.loss != signalling::Loss::session;
            signs.add(Sign::tells_forward, (status & 0x13) != 0 || withdrew);
            signs.add(Sign::tells_reverse, (status & 0x0c) != 0);
        } else if (bfd_ && bfd_->status().remote.heard()) {
            const bfd::Remote& remote = bfd_->status().remote;
            const int code = static_cast<int>(remote.diagnostic);
            signs.add(Sign::tells_forward, remote.state == bfd::State::up && code == 6);
            // A session that is not Up says it by no longer echoing our discriminator.
            signs.add(Sign::tells_reverse,
                      remote.state == bfd::State::up ? code == 8 : !remote.knows_us);
        }
        if (layout_.carries_cells()) {
            signs.add(Sign::ais_into_pw, pw_watch_.ais(now_));
            signs.add(Sign::rdi_into_pw, pw_watch_.rdi(now_));
            signs.add(Sign::no_cc_into_pw, pw_watch_.no_cc(now_));
        }
    }

    Layout layout_;
    Circuit circuit_;
    const Time& now_;
    uint32_t discriminator_;
    bool installed_ = false;
    bool had_carrier_ = true;
    defect::Actions actions_;

    std::optional<bfd::Session> bfd_;
    Time bfd_sent_;
    Time bfd_heard_;
    std::optional<vccv::StatusExchange> messages_;
    std::optional<ac::atm::Connection> atm_;
    std::vector<ac::atm::Cell> cells_from_pw_;
    Watch pw_watch_;
    AtmCustomer atm_ce_;
    std::optional<ac::lmi::Link> lmi_;
    std::optional<ac::lmi::Link> lmi_ce_;
    std::vector<wire::Buffer> lmi_to_ce_;
    std::vector<wire::Buffer> lmi_to_pe_;
    std::optional<ac::EthernetCircuit> ethernet_;
    CfmCustomer cfm_ce_;
};

}  // namespace pwoam::test
