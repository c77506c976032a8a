// SPDX-License-Identifier: BSD-3-Clause
// The provider-edge node: what the API and the daemon see of the slow path.
// Everything here runs on the thread of the io_context.
#pragma once

#include <memory>
#include <tl/expected.hpp>

#include "control/event_loop.hpp"
#include "control/views.hpp"

namespace asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace pwoam::control {

class ConfigStore;
class Events;
class Captures;
class Pings;
class Pw;

class Node {
public:
    // Starts DPDK, which a process can do only once, and applies the configuration.
    static tl::expected<std::unique_ptr<Node>, Refusal> start(
        asio::io_context& io, config::Config config, std::string config_path,
        std::string config_bytes, const std::vector<std::string>& eal_arguments);
    ~Node();

    // Reads the file again and applies the difference: all of it, or none.
    tl::expected<Changes, Refusal> reload();
    bool last_reload_succeeded() const;
    const config::Config& config() const;
    // The configuration as text, and the changes to it.
    ConfigStore& store();
    // Something outside the node that a configuration sets up, and that can refuse it.
    struct Follower {
        // Touches nothing that runs. Exactly one of the other two follows a success.
        std::function<tl::expected<void, std::string>(const config::Config&)> prepare;
        Callback commit;
        Callback abandon;
    };
    // From the next change of configuration on, until end_signalling().
    void add_follower(Follower follower);
    // Says goodbye in LDP and L2TPv3. If there was anyone to tell, the event loop should run a
    // moment longer, to carry it from a TAP to its port.
    bool end_signalling();
    // Tells every peer AdminDown, and waits briefly for them to take note.
    void shut_down();

    Summary summary() const;
    std::vector<PortView> ports() const;
    std::vector<WorkerView> workers();
    CountersView counters();
    std::vector<PeerBfdView> peer_sessions() const;

    std::vector<LdpPeerView> ldp_peers() const;
    std::vector<L2tpPeerView> l2tp_peers() const;
    // Ends a session, which then starts again. False if the peer has none of that kind.
    bool clear(config::Signalling protocol, std::string_view peer);

    // PWs are numbered in the order of the configuration.
    size_t pw_count() const;
    const Pw& pw_at(size_t index) const;
    Pw* find_pw(std::string_view name);
    PwView view(const Pw& pw) const;
    // Since the PW's session started, or was last among those cleared.
    engine::SessionCounters packet_counts(const Pw& pw);
    void clear_packet_counts(size_t first_pw, size_t count);
    // Returns once the faults are in force.
    void set_faults(Pw& pw, engine::Faults faults);
    void set_faults(Pw& pw, CircuitFaults faults);

    DefectsView defects(const Pw& pw) const;
    // The most basic causes first.
    std::vector<AlarmView> alarms() const;
    std::vector<LinkView> links() const;
    // What a routing stack reported. Nothing if there is no such peer.
    std::optional<TunnelFaults> tunnel(std::string_view peer) const;
    void set_tunnel(std::string_view peer, TunnelFaults faults);

    Pings& pings();
    Captures& captures();
    Events& events();

private:
    struct Parts;
    explicit Node(std::unique_ptr<Parts> parts);

    std::unique_ptr<Parts> parts_;
};

}  // namespace pwoam::control
