// SPDX-License-Identifier: BSD-3-Clause
// The pseudowires: their lifecycle, and what their checks find.
#pragma once

#include "control/change_log.hpp"
#include "control/ports.hpp"
#include "control/pw.hpp"

namespace pwoam::control {

class Pws {
public:
    Pws(asio::io_context& io, datapath::Datapath& datapath, Profiles& profiles, Sessions& sessions);

    // The previous configuration must still exist, and this one must until the next call.
    Changes apply(const config::Config& config, const Ports& ports);

    size_t size() const { return list_.size(); }
    const Pw& operator[](size_t index) const { return *list_[index]; }
    Pw* find(std::string_view name);
    const PwTally& tally() const { return tally_; }

    void set_faults(Pw& pw, engine::Faults faults);
    void set_ping_finding(Pw& pw, std::optional<defect::Finding> finding);

    // Sends a message on the PW's control channel or, if `routed`, to the peer's next hop.
    void send(const Pw& pw, wire::ChannelType type, wire::Bytes message,
              const std::optional<vccv::Steering>& steering, bool routed);
    size_t max_message_size() const { return datapath_.largest_mtu(); }
    // Takes at once what the workers have queued.
    void poll() { sessions_.poll(); }

    // The PW is null for a message that came outside any.
    std::function<void(Pw*, const datapath::Message&)> on_message;
    // Before a PW is removed or rebuilt.
    std::function<void(const Pw&)> on_stop;

private:
    // Returns whether anything about the PW changed.
    bool carry_over(Pw& pw, const config::Peer& peer, const config::PwGroup& group, uint32_t member,
                    const SessionSpec& spec);
    void start(Pw& pw, const SessionSpec& spec);
    void stop(Pw& pw);
    void assess(Pw& pw, std::optional<defect::Finding> ping);
    void count(const Pw& pw, int change);

    datapath::Datapath& datapath_;
    Profiles& profiles_;
    Sessions& sessions_;
    ChangeLog log_;
    std::vector<Pw*> list_;
    std::unordered_map<std::string_view, std::unique_ptr<Pw>> by_name_;
    PwTally tally_;
};

}  // namespace pwoam::control
