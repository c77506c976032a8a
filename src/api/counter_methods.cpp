// SPDX-License-Identifier: BSD-3-Clause
// Counters as the operator sees them: since they were last cleared. The node's totals never fall.
#include <nlohmann/json.hpp>

#include "api/methods.hpp"
#include "api/results.hpp"
#include "control/events.hpp"
#include "control/node.hpp"

namespace pwoam::api {
namespace {

using control::Node;
using control::PortView;

constexpr size_t pws_per_turn = 4096;

struct Baseline {
    std::optional<control::WallTime> time;
    control::CountersView counters;
    std::vector<PortView> ports;
};

void add_time(Json& result, const Baseline& baseline) {
    using Seconds = std::chrono::duration<double>;
    result["cleared"] =
        baseline.time ? Json(Seconds(baseline.time->time_since_epoch()).count()) : Json();
}

bool is_same_port(const PortView& a, const PortView& b) {
    return a.name == b.name && a.device == b.device;
}

// A device that was restarted may count from zero again.
void subtract(uint64_t& count, uint64_t baseline) {
    count -= count >= baseline ? baseline : 0;
}

Result show_counters(Node& node, const Baseline& baseline) {
    control::CountersView now = node.counters();
    for (const auto part : {&control::CountersView::drops, &control::CountersView::packets}) {
        for (size_t i = 0; i < (baseline.counters.*part).size(); ++i) {
            subtract((now.*part)[i].second, (baseline.counters.*part)[i].second);
        }
    }
    Json result = describe(now);
    add_time(result, baseline);
    return result;
}

Result show_ports(const Node& node, const Baseline& baseline) {
    Json result{{"ports", Json::array()}};
    for (PortView& port : node.ports()) {
        const auto then = std::ranges::find_if(baseline.ports, std::bind_front(is_same_port, port));
        if (then != baseline.ports.end()) {
            subtract(port.stats.rx_packets, then->stats.rx_packets);
            subtract(port.stats.tx_packets, then->stats.tx_packets);
            subtract(port.stats.rx_missed, then->stats.rx_missed);
            subtract(port.stats.tx_errors, then->stats.tx_errors);
        }
        result["ports"].push_back(describe(port));
    }
    add_time(result, baseline);
    return result;
}

// A baseline for each PW would cost more memory than its counters, so the workers zero those.
class PwClearing {
public:
    PwClearing(asio::io_context& io, Node& node) : node_(node), timer_(io) {}

    void start(control::Callback done) {
        waiting_.push_back(std::move(done));
        next_ = 0;
        step();
    }

private:
    void step() {
        node_.clear_packet_counts(next_, pws_per_turn);
        next_ += pws_per_turn;
        if (next_ < node_.pw_count()) {
            timer_.after({}, [this] { step(); });
            return;
        }
        timer_.cancel();
        for (const control::Callback& done : std::exchange(waiting_, {})) {
            done();
        }
    }

    Node& node_;
    size_t next_ = 0;
    std::vector<control::Callback> waiting_;
    control::Timer timer_;
};

}  // namespace

Methods counter_methods(asio::io_context& io, Node& node) {
    const auto baseline = std::make_shared<Baseline>();
    on_new_config(node, [&node, baseline] {
        const std::vector<PortView> ports = node.ports();
        std::erase_if(baseline->ports, [&](const PortView& port) {
            return std::ranges::none_of(ports, std::bind_front(is_same_port, port));
        });
    });
    const auto clear = [&node, baseline, pws = std::make_shared<PwClearing>(io, node)](
                           const Json& params, const Reply& reply) {
        if (const auto checked = only_parameters(params, {}); !checked) {
            reply(tl::unexpected(checked.error()));
            return;
        }
        *baseline = {std::chrono::system_clock::now(), node.counters(), node.ports()};
        node.events().record(control::EventKind::counters, "", "cleared",
                             "of the node, its ports and its PWs");
        pws->start([baseline, reply] {
            Json result;
            add_time(result, *baseline);
            reply(result);
        });
    };
    const auto counters = [baseline](Node& of, const Json&) {
        return show_counters(of, *baseline);
    };
    const auto ports = [baseline](Node& of, const Json&) { return show_ports(of, *baseline); };
    return {{"show.counters", immediate(node, counters)},
            {"show.ports", immediate(node, ports)},
            {"clear.counters", clear}};
}

}  // namespace pwoam::api
