// SPDX-License-Identifier: BSD-3-Clause
// Runs the status messages of static PWs (RFC 6478) on one timer.
#include <set>
#include <unordered_map>

#include "control/oam_agent.hpp"
#include "control/pw.hpp"
#include "datapath/clock.hpp"
#include "pwoam/vccv/status_messages.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

// A mass change must not overrun the peer's slow path. What it loses anyway is sent again.
constexpr size_t batch_size = 512;
constexpr Duration batch_spacing = 1500us;
// After a pause of ours, the refreshes that wait are read before any status lapses.
constexpr Duration longest_lateness = 250ms;
constexpr Duration catching_up = 100ms;

class StatusAgent final : public OamAgent {
public:
    StatusAgent(asio::io_context& io, datapath::Datapath& datapath)
        : datapath_(datapath), timer_(io) {}

    bool serves(const config::PwGroup& group) const override {
        return group.status_messages.has_value();
    }

    void apply(const config::Config& /*next*/, const Ports& /*ports*/,
               std::span<Pw* const> pws) override {
        Entries before = std::exchange(entries_, {});
        agenda_.clear();
        for (Pw* pw : pws) {
            const FarEnd far_end{pw->peer().address, pw->group().remote_label + pw->member()};
            Entry& entry = entries_[label_of(*pw)];
            if (const auto old = before.find(label_of(*pw));
                old != before.end() && old->second.far_end == far_end) {
                entry = old->second;
            }
            entry.pw = pw;
            entry.far_end = far_end;
            entry.due = Time::max();
            const config::StatusMessages& settings = *pw->group().status_messages;
            entry.exchange.configure(settings.refresh, settings.acknowledge);
            schedule(entry);
        }
    }

    defect::Findings findings(const Pw& pw) const override {
        const auto found = entries_.find(label_of(pw));
        return defect::diagnose_status(
            found == entries_.end() ? 0 : found->second.exchange.remote_status());
    }

    void act(const Pw& pw, const defect::Actions& actions) override {
        const auto found = entries_.find(label_of(pw));
        if (found == entries_.end()) {
            return;
        }
        Entry& entry = found->second;
        entry.exchange.set_status(actions.status);
        if (pw.is_installed() && entry.generation != pw.session().id.generation) {
            entry.generation = pw.session().id.generation;
            entry.exchange.announce();
        }
        schedule(entry);
    }

    bool take(Pw& pw, const datapath::Message& message) override {
        if (message.type != wire::ChannelType::pw_status) {
            return false;
        }
        const auto found = entries_.find(label_of(pw));
        const auto status = vccv::parse_status(message.bytes);
        if (!status || found == entries_.end()) {
            ++refused_;
            return true;
        }
        Entry& entry = found->second;
        ++entry.received;
        entry.unknown_tlvs += status->has_unknown_tlv ? 1 : 0;
        const uint32_t before = entry.exchange.remote_status();
        send(entry, entry.exchange.receive(*status, datapath::now()));
        finish(entry, before);
        return true;
    }

    void describe(const Pw& pw, DefectsView& view) const override {
        const Entry& entry = entries_.at(label_of(pw));
        const vccv::StatusExchange& exchange = entry.exchange;
        view.protocols.emplace_back(
            "status_messages",
            Details{{"status", uint64_t{exchange.status()}},
                    {"acknowledged", exchange.is_acknowledged()},
                    {"refresh_s", static_cast<uint64_t>(exchange.refresh().count())},
                    {"remote_status", uint64_t{exchange.remote_status()}},
                    {"remote_refresh_s", static_cast<uint64_t>(exchange.remote_refresh().count())},
                    {"sent", entry.sent},
                    {"received", entry.received},
                    {"unknown_tlvs", entry.unknown_tlvs}});
    }

    void add_drops(engine::Counters& counters) const override {
        counters[Drop::bad_status] += refused_;
    }

private:
    using FarEnd = std::pair<wire::IpAddress, uint32_t>;
    struct Entry {
        Pw* pw = nullptr;
        FarEnd far_end;
        vccv::StatusExchange exchange;
        Time due = Time::max();              // its place in the agenda
        std::optional<uint32_t> generation;  // of the session on which it was last announced
        uint64_t sent = 0;
        uint64_t received = 0;
        uint64_t unknown_tlvs = 0;
    };
    // By local label, which outlasts a reload.
    using Entries = std::unordered_map<uint32_t, Entry>;

    static uint32_t label_of(const Pw& pw) { return pw.group().local_label + pw.member(); }

    void send(Entry& entry, const std::optional<vccv::StatusMessage>& message) {
        if (message && entry.pw->is_installed()) {
            const Session& session = entry.pw->session();
            datapath_.send_message(session.worker, {session.id, wire::ChannelType::pw_status},
                                   vccv::write_status(*message));
            ++entry.sent;
        }
    }

    void finish(Entry& entry, uint32_t remote_status_before) {
        schedule(entry);
        if (entry.exchange.remote_status() != remote_status_before) {
            on_change(*entry.pw);
        }
    }

    void schedule(Entry& entry) {
        const Time due = entry.exchange.deadline();
        if (due == entry.due) {
            return;
        }
        agenda_.erase({std::exchange(entry.due, due), label_of(*entry.pw)});
        if (due != Time::max()) {
            agenda_.emplace(due, label_of(*entry.pw));
            wake_by(due);
        }
    }

    void wake_by(Time due) {
        due = std::max(due, resting_until_);
        if (due < waking_at_) {
            const Time now = datapath::now();
            waking_at_ = std::max(due, now);
            timer_.after(waking_at_ - now, [this] { serve(); });
        }
    }

    void serve() {
        const Time now = datapath::now();
        const bool paused = now - waking_at_ > longest_lateness;
        if (paused) {
            lapses_from_ = now + catching_up;
        }
        resting_until_ = now + batch_spacing;
        // Until then, only changes go out: they are due at Time::min().
        const Time horizon = now < lapses_from_ ? Time::min() : now;
        for (size_t done = 0;
             done < batch_size && !agenda_.empty() && agenda_.begin()->first <= horizon; ++done) {
            Entry& entry = entries_.at(agenda_.begin()->second);
            const uint32_t before = entry.exchange.remote_status();
            send(entry, entry.exchange.advance(now));
            finish(entry, before);
        }
        waking_at_ = Time::max();
        if (!agenda_.empty()) {
            wake_by(agenda_.begin()->first);
        }
    }

    datapath::Datapath& datapath_;
    Entries entries_;
    std::set<std::pair<Time, uint32_t>> agenda_;
    Timer timer_;
    Time waking_at_ = Time::max();
    Time resting_until_;
    Time lapses_from_;
    uint64_t refused_ = 0;
};

}  // namespace

std::unique_ptr<OamAgent> make_status_agent(asio::io_context& io, datapath::Datapath& datapath) {
    return std::make_unique<StatusAgent>(io, datapath);
}

}  // namespace pwoam::control
