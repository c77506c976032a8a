// SPDX-License-Identifier: BSD-3-Clause
// The OAM of Ethernet circuits. A plain one has only its port's carrier, and no state of its own.
#include <map>
#include <set>

#include "control/ethernet_circuit.hpp"
#include "control/host.hpp"
#include "control/oam_agent.hpp"
#include "control/pw.hpp"
#include "datapath/clock.hpp"
#include "pwoam/ping/awake_clock.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

// So many circuits are served, and then the rest of the slow path has a turn.
constexpr size_t circuits_per_turn = 256;
// The clock is read four times in this, or in the shortest life of a CCM.
constexpr Duration longest_timeout = 1s;

using Key = std::pair<uint8_t, uint16_t>;  // the port's index, and the VLAN

uint16_t vlan_of(const Pw& pw) {
    const uint16_t first = pw.group().ac->vlan;
    return first == 0 ? 0 : static_cast<uint16_t>(first + pw.member());
}

// Evenly spread for any number of circuits, by the golden ratio.
Duration phase_of(size_t serial, const ac::CfmSettings& settings) {
    return std::min<Duration>(ac::cfm::period_of(settings.period), 1s) * (serial * 40503 % 65536) /
           65536;
}

// Twice its CCMs, and room for AIS, loopbacks and a stranger's CCMs.
uint16_t rate_for(const ac::CfmSettings& settings) {
    return static_cast<uint16_t>(2s / ac::cfm::period_of(settings.period) + 20);
}

class EthernetAgent final : public OamAgent {
public:
    EthernetAgent(asio::io_context& io, datapath::Datapath& datapath, Host& host)
        : datapath_(datapath), host_(host), timer_(io), carrier_timer_(io) {
        host.on_cfm = [this](uint8_t port, wire::Bytes frame) { receive(port, frame); };
    }
    ~EthernetAgent() override { host_.on_cfm = nullptr; }

    bool serves(const config::PwGroup& group) const override {
        return group.ac && group.ac->kind == ac::Kind::ethernet;
    }

    void apply(const config::Config& /*next*/, const Ports& ports,
               std::span<Pw* const> pws) override {
        Circuits previous = std::exchange(circuits_, {});
        ports_ = ports;
        plain_pws_ = {};
        schedule_.clear();
        shortest_timeout_ = longest_timeout;
        for (Pw* pw : pws) {
            adopt(*pw, previous);
        }
        for (auto& [key, circuit] : previous) {
            tell_workers(key, std::nullopt);
            std::ignore = circuit.port->hold_down(false);  // the port logs a failure
        }
        plan_wakeup();
    }

    defect::Findings findings(const Pw& pw) const override {
        if (const auto found = circuits_.find(key_of(pw)); found != circuits_.end()) {
            return found->second.machine.findings();
        }
        defect::Findings findings;
        findings.add(defect::Finding::ac_carrier, !port_of(pw)->link_up());
        return findings;
    }

    void act(const Pw& pw, const defect::Actions& actions) override {
        if (const auto found = circuits_.find(key_of(pw)); found != circuits_.end()) {
            found->second.act(actions, now_);
            serve_soon(found->second);
        }
    }

    // This may come in the midst of a reload, when no PW may be touched.
    void link_changed(const Port& port) override {
        for (auto each = circuits_.lower_bound({port.index(), 0});
             each != circuits_.end() && each->first.first == port.index(); ++each) {
            each->second.machine.set_carrier(port.link_up(), now_);
            serve_soon(each->second);
        }
        changed_ports_.insert(port.index());
        carrier_timer_.after({}, [this] { report_carriers(); });
    }

    void describe(const Pw& pw, DefectsView& view) const override {
        if (const auto found = circuits_.find(key_of(pw)); found != circuits_.end()) {
            found->second.describe(view);
        } else {
            view.protocols.emplace_back("ethernet", Details{{"carrier", port_of(pw)->link_up()}});
        }
    }

    void add_drops(engine::Counters& counters) const override {
        std::ranges::transform(counters.drops, dropped_.drops, counters.drops.begin(), std::plus());
    }

private:
    using Circuits = std::map<Key, ManagedCircuit>;

    const std::shared_ptr<Port>& port_of(const Pw& pw) const { return ports_[pw.group().ac->port]; }
    Key key_of(const Pw& pw) const { return {port_of(pw)->index(), vlan_of(pw)}; }

    // Moves the circuit out of `previous` if it goes on.
    void adopt(Pw& pw, Circuits& previous) {
        const config::Circuit& settings = *pw.group().ac;
        const Key key = key_of(pw);
        const auto old = previous.find(key);
        const bool is_new = old == previous.end();
        // A reload that ends link-loss forwarding leaves the link its grace.
        if (!settings.cfm && !settings.link_loss_forwarding &&
            (is_new || !old->second.machine.is_excused())) {
            plain_pws_[key.first].push_back(&pw);
            return;
        }
        ManagedCircuit& circuit = is_new ? circuits_.try_emplace(key, port_of(pw)).first->second
                                         : circuits_.insert(previous.extract(old)).position->second;
        circuit.pw = &pw;
        circuit.link_refusal.clear();
        if (is_new && settings.link_loss_forwarding && circuit.port->reclaim_link()) {
            circuit.act({.link_down = true}, now_);
            circuit.act({}, now_);
        }
        set_mep(key, circuit, settings.cfm);
        circuit.reported = circuit.machine.findings();
        circuit.due = now_;
        schedule_.emplace(now_, &circuit);
    }

    void set_mep(Key key, ManagedCircuit& circuit, const std::optional<ac::CfmSettings>& wanted) {
        const ac::cfm::Station station{circuit.port->mac(), key.second};
        if (!wanted) {
            circuit.machine.set_mep({});
        } else if (!circuit.machine.adjust_mep(*wanted, station)) {
            circuit.machine.set_mep(
                ac::cfm::Mep(*wanted, station, now_, phase_of(meps_made_++, *wanted)));
            circuit.act(circuit.actions, now_);
        }
        if (wanted && wanted->ccm) {
            shortest_timeout_ =
                std::min(shortest_timeout_, ac::cfm::period_of(wanted->period) * 7 / 2);
        }
        tell_workers(key, wanted);
    }

    void tell_workers(Key key, const std::optional<ac::CfmSettings>& mep) {
        engine::SetMep command{{key.first, key.second}, 0, 0};
        if (mep) {
            command.levels = mep->level + 1;
            command.rate = rate_for(*mep);
        }
        datapath_.broadcast(command);
    }

    void report_carriers() {
        for (const uint8_t port : std::exchange(changed_ports_, {})) {
            for (Pw* pw : plain_pws_[port]) {
                on_change(*pw);
            }
        }
    }

    ac::cfm::Send sender(const ManagedCircuit& circuit) {
        return [this, port = circuit.port->index()](wire::Bytes frame) {
            datapath_.send_host_frame(port, frame);
        };
    }

    void receive(uint8_t port, wire::Bytes frame) {
        const bool tagged = wire::link_header_size(frame) > wire::ethernet_header_size;
        const auto found = circuits_.find(
            {port, tagged ? wire::load16(&frame[wire::ethernet_header_size]) & 0xfff : 0});
        if (found == circuits_.end()) {
            ++dropped_[Drop::cfm_unhandled];
            return;
        }
        ManagedCircuit& circuit = found->second;
        read_clock();
        if (const Drop drop = circuit.machine.receive(frame, now_, sender(circuit));
            drop != Drop::none) {
            ++dropped_[drop];
        }
        report(circuit);
        schedule(circuit, std::min(circuit.due, circuit.machine.next_deadline()));
    }

    void report(ManagedCircuit& circuit) {
        const defect::Findings findings = circuit.machine.findings();
        if (std::exchange(circuit.reported, findings) != findings) {
            on_change(*circuit.pw);
        }
    }

    void serve_soon(ManagedCircuit& circuit) { schedule(circuit, std::min(circuit.due, now_)); }

    void schedule(ManagedCircuit& circuit, Time due) {
        if (due == circuit.due) {
            return;
        }
        schedule_.erase({circuit.due, &circuit});
        circuit.due = due;
        if (due != Time::max()) {
            schedule_.emplace(due, &circuit);
        }
        if (due < wakeup_) {
            plan_wakeup();
        }
    }

    // Only where frames are being read, so that the clock stands still through a reload.
    void read_clock() { now_ = clock_.wake(datapath::now()); }

    void plan_wakeup() {
        wakeup_ = schedule_.empty() ? Time::max() : schedule_.begin()->first;
        if (circuits_.empty()) {
            timer_.cancel();
            return;
        }
        timer_.after(clock_.plan_sleep(std::min(wakeup_, now_ + longest_timeout), shortest_timeout_,
                                       datapath::now()),
                     [this] { serve_due(); });
    }

    void serve_due() {
        wakeup_ = Time::min();
        read_clock();
        const Time turn = now_;
        host_.drain();
        bool workers_heard = false;
        for (size_t served = 0;
             served < circuits_per_turn && !schedule_.empty() && schedule_.begin()->first <= turn;
             ++served) {
            ManagedCircuit& circuit = *schedule_.begin()->second;
            const auto& mep = circuit.machine.mep();
            // A worker that is stalled may hold the CCM. It polls between two orders.
            if (!workers_heard && mep && !circuit.machine.is_excused() &&
                mep->silence_is_due(turn)) {
                datapath_.read_stats();
                datapath_.read_stats();
                host_.drain();
                workers_heard = true;
            }
            serve(circuit, turn);
        }
        plan_wakeup();
    }

    void serve(ManagedCircuit& circuit, Time turn) {
        circuit.drive_link(now_);
        circuit.machine.advance(turn, sender(circuit));
        schedule(circuit, circuit.next_deadline());
        report(circuit);
    }

    datapath::Datapath& datapath_;
    Host& host_;
    Ports ports_;
    std::array<std::vector<Pw*>, limits::open_ports> plain_pws_;  // by port index
    std::set<uint8_t> changed_ports_;
    Circuits circuits_;
    std::set<std::pair<Time, ManagedCircuit*>> schedule_;
    size_t meps_made_ = 0;
    engine::Counters dropped_;

    ping::AwakeClock clock_;
    Time now_;
    Time wakeup_ = Time::max();
    Duration shortest_timeout_ = longest_timeout;
    Timer timer_;
    Timer carrier_timer_;
};

}  // namespace

std::unique_ptr<OamAgent> make_ethernet_agent(asio::io_context& io, datapath::Datapath& datapath,
                                              Host& host) {
    return std::make_unique<EthernetAgent>(io, datapath, host);
}

}  // namespace pwoam::control
