// SPDX-License-Identifier: BSD-3-Clause
// What an operator asks of a ping, and what comes back.
#pragma once

#include <functional>

#include "pwoam/ping/prober.hpp"
#include "pwoam/ping/series.hpp"

namespace pwoam::control {

// Each value is within its range; whether they suit each other and the PW is still to be seen.
struct PingRequest {
    static constexpr uint32_t max_count = 10'000;
    static constexpr uint32_t max_tries = 10;
    static constexpr uint32_t max_flows = 4096;

    std::optional<ping::Type> type;
    std::optional<uint32_t> count;
    std::optional<Duration> interval;
    std::optional<Duration> timeout;
    std::optional<size_t> size;
    std::optional<uint8_t> tc;
    std::optional<ping::lsp::ReplyMode> reply_mode;

    std::optional<wire::Flow> flow;  // its addresses, protocol and ports
    std::optional<wire::MacAddress> source_mac;
    std::optional<wire::MacAddress> destination_mac;
    std::optional<uint16_t> vlan;
    std::optional<uint32_t> flow_label;
    std::optional<uint32_t> flows;

    bool sweep = false;
    std::optional<size_t> min_size;
    std::optional<size_t> max_size;

    bool steers() const {
        return flow || source_mac || destination_mac || vlan || flow_label || flows;
    }
};

// A request as it is carried out on one PW.
struct PingSetup {
    std::string name;
    ping::Prober prober;
    ping::Plan plan;
    vccv::Channel channel;
    vccv::Steering first_flow;
    bool steered = false;      // the operator chose the flow
    bool steps_label = false;  // from flow to flow; otherwise the source port steps

    vccv::Steering steering(uint32_t flow) const;
};

// No callback runs before Pings::start has returned, or after on_end.
struct PingObserver {
    // The probe has ended.
    std::function<void(const PingSetup&, const ping::Probe&)> on_probe;
    // `stopped` says why the ping was cut short, if it was.
    std::function<void(const PingSetup&, const ping::Series&, std::string_view stopped)> on_end;
};

}  // namespace pwoam::control
