// SPDX-License-Identifier: BSD-3-Clause
#include "control/ping_run.hpp"

#include <fmt/format.h>

#include "control/ping_setup.hpp"
#include "control/pws.hpp"
#include "datapath/clock.hpp"

namespace pwoam::control {

PingRun::PingRun(asio::io_context& io, Pws& pws, Pw& pw, uint32_t handle, PingSetup setup,
                 PingObserver observer, Callback on_complete)
    : pws_(pws),
      pw_(pw),
      handle_(handle),
      setup_(std::move(setup)),
      observer_(std::move(observer)),
      on_complete_(std::move(on_complete)),
      series_(setup_.plan),
      timer_(io) {
    advance_after({});
}

bool PingRun::take(const ping::Answer& answer, const Pw* arrived_on, Time received) {
    const uint16_t sequence = answer.id.sequence;
    if (answer.type != setup_.prober.type || sequence == 0 || sequence > sent_at_.size()) {
        return false;
    }
    std::string error(answer.error);
    if (arrived_on != nullptr && arrived_on != &pw_) {
        error += fmt::format("{}the reply came back on pseudowire '{}'", error.empty() ? "" : "; ",
                             arrived_on->name());
    }
    // A worker stamps a burst with the time at which it began to poll.
    const Duration round_trip = std::max(received - sent_at_[sequence - 1], Duration{});
    const ping::Probe* probe =
        series_.answer(sequence, round_trip, answer.return_code, std::move(error));
    if (probe == nullptr) {
        return false;
    }
    observer_.on_probe(setup_, *probe);
    advance_after({});
    return true;
}

void PingRun::advance_after(Duration delay) {
    timer_.after(delay, [this] { advance(); });
}

void PingRun::advance() {
    const Time now = clock_.wake(datapath::now());
    pws_.poll();
    while (const ping::Probe* probe = series_.take_expired(now)) {
        observer_.on_probe(setup_, *probe);
    }
    if (const ping::Probe* probe = series_.take_due(now)) {
        send(*probe);
    }
    if (const std::optional<Time> deadline = series_.next_deadline()) {
        advance_after(clock_.plan_sleep(*deadline, setup_.plan.timeout, datapath::now()));
    } else {
        std::exchange(on_complete_, {})();
    }
}

void PingRun::send(const ping::Probe& probe) {
    const ping::Prober& prober = setup_.prober;
    const wire::Buffer request = prober.request({handle_, probe.sequence}, probe.size, ntp_now());
    sent_at_.push_back(datapath::now());
    pws_.send(pw_, prober.channel_type(), request, setup_.steering(probe.flow), false);
    if (!setup_.plan.expects_replies) {
        observer_.on_probe(setup_, probe);
    }
}

}  // namespace pwoam::control
