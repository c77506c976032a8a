// SPDX-License-Identifier: BSD-3-Clause
// Gives each PW's ac::atm::Connection its line, its PW and its time.
#include <unordered_map>
#include <utility>

#include "control/lines.hpp"
#include "control/oam_agent.hpp"
#include "control/pw_payload.hpp"
#include "datapath/clock.hpp"
#include "pwoam/ac/atm.hpp"

namespace pwoam::control {
namespace {

namespace atm = ac::atm;
using atm::Side;

constexpr Duration tick_period = std::chrono::milliseconds(20);
// No pause of ours counts for more than this, so none is taken for the CE's silence.
constexpr Duration longest_step = std::chrono::milliseconds(250);

bool has_atm_circuit(const config::PwGroup& group) {
    return group.ac && group.ac->kind == ac::Kind::atm;
}

atm::ConnectionSettings settings_of(const Pw& pw) {
    const config::PwGroup& group = pw.group();
    atm::ConnectionSettings settings{.holds_down = group.damper.is_on()};
    if (has_atm_circuit(group)) {
        settings.circuit = group.ac->f5;
        settings.vc = {group.ac->vpi, static_cast<uint16_t>(group.ac->vci + pw.member())};
    }
    if (group.type == config::PwType::atm_cell) {
        settings.pw = group.cells;
    }
    return settings;
}

uint32_t key_of(atm::Vc vc) {
    return uint32_t{vc.vpi} << 16 | vc.vci;
}

// Steps of the golden ratio spread any number of circuits evenly, over a period of any length.
Duration phase_of(uint64_t serial) {
    return Duration((serial * 0x9e3779b97f4a7c15) >> 22);
}

Details details_of(const atm::Connection& connection, Side side) {
    const atm::CellCounts& rx = connection.received(side);
    const atm::CellCounts& tx = connection.sent(side);
    return {{"user_rx", rx.user},        {"user_tx", tx.user},     {"ais_rx", rx.ais},
            {"ais_tx", tx.ais},          {"rdi_rx", rx.rdi},       {"rdi_tx", tx.rdi},
            {"cc_rx", rx.continuity},    {"cc_tx", tx.continuity}, {"loopback_rx", rx.loopback},
            {"loopback_tx", tx.loopback}};
}

class AtmAgent final : public OamAgent {
public:
    AtmAgent(asio::io_context& io, datapath::Datapath& datapath)
        : datapath_(datapath), lines_(io, ac::Kind::atm), timer_(io) {}

    bool serves(const config::PwGroup& group) const override {
        return has_atm_circuit(group) || group.type == config::PwType::atm_cell;
    }
    tl::expected<void, std::string> prepare(const config::Config& next) override {
        return lines_.prepare(next);
    }
    void abandon() override { lines_.abandon(); }
    void apply(const config::Config& next, const Ports& ports, std::span<Pw* const> pws) override;

    defect::Findings findings(const Pw& pw) const override {
        return circuits_[index_.at(&pw)].connection.findings();
    }
    void act(const Pw& pw, const defect::Actions& actions) override;
    bool take(Pw& pw, const datapath::Message& message) override;

    void describe(const Pw& pw, DefectsView& view) const override;
    std::vector<LinkView> links() const override;
    void add_drops(engine::Counters& counters) const override;

private:
    struct Link {
        config::Link settings;
        Line* line = nullptr;
        std::unordered_map<uint32_t, size_t> circuits;  // by key_of()
        uint64_t cells_rx = 0;
        uint64_t cells_tx = 0;
    };

    struct Circuit {
        // The VC, or the PW's name if it has none. What keeps this keeps its state in a reload.
        std::string identity;
        Pw* pw;
        Link* link;  // null without an ATM circuit
        atm::Connection connection;
        defect::Findings reported;
    };

    // Surrounds each call to a Connection, and takes what comes of it.
    class Visit final : public atm::Connection::Owner {
    public:
        Visit(AtmAgent& agent, size_t index, Time now)
            : agent_(agent), circuit_(agent.circuits_[index]), due_(agent.due_[index]) {
            const Pw& pw = *circuit_.pw;
            circuit_.connection.set_open(Side::pw, pw.is_installed() && !pw.group().shutdown, now);
            if (circuit_.link != nullptr) {
                circuit_.connection.set_open(Side::circuit, circuit_.link->line->has_carrier(),
                                             now);
            }
        }
        // A change that was not reported waits for the next tick.
        ~Visit() override { due_ = has_news() ? Time{} : circuit_.connection.deadline(); }

        atm::Connection& connection() { return circuit_.connection; }
        void send(Side to, const atm::Cell& cell) override { agent_.send(circuit_, to, cell); }
        void findings_changed() override {
            if (has_news()) {
                circuit_.reported = circuit_.connection.findings();
                agent_.on_change(*circuit_.pw);
            }
        }

    private:
        bool has_news() const { return circuit_.connection.findings() != circuit_.reported; }

        AtmAgent& agent_;
        Circuit& circuit_;
        Time& due_;
    };

    Time now() const { return awake_ + std::min(datapath::now() - last_tick_, longest_step); }
    void apply_links(const config::Config& next);
    void apply_circuits(const config::Config& next, std::span<Pw* const> pws);
    void tick();
    void follow_carrier(const Link& link);
    Drop from_line(Link& link, wire::Bytes unit);
    Drop receive(size_t index, Side from, const atm::Cell& cell);
    void send(const Circuit& circuit, Side to, const atm::Cell& cell);
    void count(Drop reason) { drops_[reason] += reason != Drop::none ? 1 : 0; }

    datapath::Datapath& datapath_;
    Lines lines_;
    std::map<std::string, Link> links_;
    std::vector<Circuit> circuits_;
    std::vector<Time> due_;  // apart from the circuits, so that a tick reads little
    std::unordered_map<const Pw*, size_t> index_;
    uint64_t circuits_made_ = 0;
    engine::Counters drops_;
    Time awake_;
    Time last_tick_ = datapath::now();
    Timer timer_;
};

void AtmAgent::apply(const config::Config& next, const Ports& /*ports*/, std::span<Pw* const> pws) {
    apply_links(next);
    apply_circuits(next, pws);
    if (pws.empty()) {
        timer_.cancel();
    } else if (!timer_.running()) {
        timer_.every(tick_period, [this] { tick(); });
    }
}

void AtmAgent::apply_links(const config::Config& next) {
    lines_.apply(next);
    auto old = std::exchange(links_, {});
    for (const config::Link& settings : next.links) {
        if (settings.kind != ac::Kind::atm) {
            continue;
        }
        const Link& before = old[settings.name];
        Link& link = links_[settings.name];
        link = {settings, &lines_.at(settings), {}, before.cells_rx, before.cells_tx};
        link.line->on_unit = [this, &link](wire::Bytes unit) { count(from_line(link, unit)); };
        link.line->on_carrier = [this, &link] { follow_carrier(link); };
    }
}

void AtmAgent::apply_circuits(const config::Config& next, std::span<Pw* const> pws) {
    const std::vector<Circuit> old = std::exchange(circuits_, {});
    std::unordered_map<std::string_view, const atm::Connection*> running;
    for (const Circuit& circuit : old) {
        running.emplace(circuit.identity, &circuit.connection);
    }
    index_.clear();
    circuits_.reserve(pws.size());
    due_.assign(pws.size(), Time{});
    const Time time = now();
    for (Pw* pw : pws) {
        const atm::ConnectionSettings settings = settings_of(*pw);
        Link* link = settings.circuit ? &links_.at(next.links[pw->group().ac->link].name) : nullptr;
        std::string identity = link != nullptr ? std::to_string(key_of(settings.vc)) + ' ' +
                                                     to_string(link->settings.local)
                                               : ' ' + pw->name();
        const auto kept = running.find(identity);
        atm::Connection connection =
            kept != running.end() ? *kept->second
                                  : atm::Connection(settings, time, phase_of(++circuits_made_));
        connection.configure(settings, time);
        if (link != nullptr) {
            connection.set_open(Side::circuit, link->line->has_carrier(), time);
            link->circuits.emplace(key_of(settings.vc), circuits_.size());
        }
        index_.emplace(pw, circuits_.size());
        circuits_.push_back({std::move(identity), pw, link, connection, connection.findings()});
    }
}

void AtmAgent::act(const Pw& pw, const defect::Actions& actions) {
    const Time time = now();
    Visit visit(*this, index_.at(&pw), time);
    visit.connection().act(actions, time, visit);
}

void AtmAgent::tick() {
    if (datapath::now() - last_tick_ > longest_step) {
        for (const auto& [name, link] : links_) {
            link.line->drain();
        }
    }
    awake_ = now();
    last_tick_ = datapath::now();
    for (size_t index = 0; index < due_.size(); ++index) {
        if (due_[index] <= awake_) {
            Visit visit(*this, index, awake_);
            visit.connection().advance(awake_, visit);
            visit.findings_changed();
        }
    }
}

void AtmAgent::follow_carrier(const Link& link) {
    for (const auto& [vc, index] : link.circuits) {
        Visit(*this, index, now()).findings_changed();
    }
}

Drop AtmAgent::from_line(Link& link, wire::Bytes unit) {
    if (unit.size() != atm::line_cell_size) {
        return Drop::atm_length;
    }
    const std::optional<atm::Cell> cell = atm::parse_line_cell(unit.first<atm::line_cell_size>());
    if (!cell) {
        return Drop::atm_hec;
    }
    ++link.cells_rx;
    const auto found = link.circuits.find(key_of(cell->vc));
    return found == link.circuits.end() ? Drop::atm_unknown_vc
                                        : receive(found->second, Side::circuit, *cell);
}

bool AtmAgent::take(Pw& pw, const datapath::Message& message) {
    if (message.type != wire::ChannelType::data) {
        return false;
    }
    wire::Bytes cells = payload_of(message).bytes;
    if (pw.group().type != config::PwType::atm_cell) {
        count(Drop::unlike_circuits);
    } else if (cells.empty() || cells.size() % atm::pw_cell_size != 0) {
        count(Drop::atm_length);
    } else {
        for (const size_t index = index_.at(&pw); !cells.empty();
             cells = cells.subspan(atm::pw_cell_size)) {
            count(receive(index, Side::pw, atm::parse_pw_cell(cells.first<atm::pw_cell_size>())));
        }
    }
    return true;
}

Drop AtmAgent::receive(size_t index, Side from, const atm::Cell& cell) {
    const Time time = now();
    Visit visit(*this, index, time);
    return visit.connection().receive(from, cell, time, visit);
}

void AtmAgent::send(const Circuit& circuit, Side to, const atm::Cell& cell) {
    if (to == Side::circuit && circuit.link->line->send(atm::line_bytes(cell))) {
        ++circuit.link->cells_tx;
    } else if (to == Side::circuit) {
        count(Drop::line_send);
    } else if (circuit.pw->is_installed()) {
        const auto bytes = atm::pw_bytes(cell);
        send_payload(datapath_, *circuit.pw, {.bytes = bytes});
    } else {
        count(Drop::pw_down);
    }
}

void AtmAgent::describe(const Pw& pw, DefectsView& view) const {
    const atm::Connection& connection = circuits_[index_.at(&pw)].connection;
    if (connection.has(Side::circuit)) {
        view.protocols.emplace_back("atm", details_of(connection, Side::circuit));
    }
    if (connection.has(Side::pw)) {
        view.protocols.emplace_back("cells", details_of(connection, Side::pw));
    }
}

std::vector<LinkView> AtmAgent::links() const {
    std::vector<LinkView> views;
    views.reserve(links_.size());
    for (const auto& [name, link] : links_) {
        views.push_back({link.settings,
                         link.line->has_carrier(),
                         link.circuits.size(),
                         {{"cells_rx", link.cells_rx}, {"cells_tx", link.cells_tx}}});
    }
    return views;
}

void AtmAgent::add_drops(engine::Counters& counters) const {
    std::ranges::transform(counters.drops, drops_.drops, counters.drops.begin(), std::plus());
    lines_.add_drops(counters);
}

}  // namespace

std::unique_ptr<OamAgent> make_atm_agent(asio::io_context& io, datapath::Datapath& datapath) {
    return std::make_unique<AtmAgent>(io, datapath);
}

}  // namespace pwoam::control
