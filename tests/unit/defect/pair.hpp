// SPDX-License-Identifier: BSD-3-Clause
// Two PEs and the signalling between them, on a hand-driven clock.
#pragma once

#include "../l2tp/ends.hpp"
#include "../ldp/link.hpp"
#include "edge.hpp"

namespace pwoam::test {

class Pair {
public:
    explicit Pair(const Layout& layout)
        : layout_(layout), edges_{Edge(layout, near, now_), Edge(layout, far, now_)} {
        if (layout.uses_ldp()) {
            ldp_.emplace().now = now_;
        }
        for (const Which end : {near, far}) {
            edges_[end].peer = &edges_[other(end)];
            start_signalling(end);
        }
    }
    Pair(const Pair&) = delete;
    Pair& operator=(const Pair&) = delete;

    const Edge& operator[](Which end) const { return edges_[end]; }
    std::array<Signs, 2> signs() const { return {edges_[near].signs(), edges_[far].signs()}; }

    void apply(Step step) {
        const bool had_path = has_signalling_path();
        Troubles& troubles = edges_[step.end].troubles;
        troubles.toggle(step.trouble);
        const bool begins = troubles.has(step.trouble);
        if (step.trouble == Trouble::pw_removed) {
            begins ? remove_pw(step.end) : add_pw(step.end);
        } else if (step.trouble == Trouble::stop_ccn) {
            begins ? l2tp_[step.end]->peer.shut_down(now_) : start_signalling(step.end);
        } else if (ldp_ && had_path != has_signalling_path()) {
            // TCP does not skip bytes: no connection outlives a change of the path.
            ldp_->passes_hellos = ldp_->passes_stream = !had_path;
            ldp_->a.speaker.disconnected("reset", now_);
            ldp_->b.speaker.disconnected("reset", now_);
        }
    }

    void tick() {
        now_ += tick_length;
        for (Edge& edge : edges_) {
            edge.run();
        }
        if (ldp_) {
            run_ldp();
        } else if (layout_.uses_l2tp()) {
            run_l2tp();
        }
    }

    // Runs until nothing has changed for longer than any timer. False if that never happens.
    // `watch` sees the near end at every tick.
    bool settle(const std::function<void(Signs)>& watch = {}) {
        std::array<Signs, 2> last = signs();
        Time changed = now_;
        for (const Time limit = now_ + 10min; now_ < limit && now_ - changed < 12s;) {
            tick();
            const std::array<Signs, 2> latest = signs();
            if (std::exchange(last, latest) != latest || is_backing_off()) {
                changed = now_;
            }
            if (watch) {
                watch(latest[near]);
            }
        }
        return now_ - changed >= 12s;
    }

private:
    static constexpr Duration tick_length = 500ms;
    static constexpr uint32_t pw_id = 1;

    static Which other(Which end) { return end == near ? far : near; }
    LdpEnd& ldp(Which end) { return end == near ? ldp_->a : ldp_->b; }
    bool either_has(Troubles troubles) const {
        return edges_[near].troubles.has_any(troubles) || edges_[far].troubles.has_any(troubles);
    }
    bool has_signalling_path() const { return !either_has({Trouble::session}); }

    bool is_backing_off() const {
        if (either_has({Trouble::session, Trouble::stop_ccn, Trouble::pw_removed})) {
            return false;
        }
        return ldp_ ? ldp_->a.state() != ldp::State::operational
                    : !edges_[near].binding.obstacle.empty();
    }

    void start_signalling(Which end) {
        if (layout_.uses_l2tp()) {
            l2tp_[end].emplace(++seed_,
                               l2tp::Settings{.host_name = "pe",
                                              .router_id = end + 1U,
                                              .pw_types = {static_cast<uint16_t>(layout_.type)},
                                              .hello = 2s,
                                              .retries = 2});
        } else if (ldp_) {
            ldp(end).settings.hello_hold = 6s;
            ldp(end).speaker.reconfigure(ldp(end).settings, now_);
        } else {
            return;
        }
        add_pw(end);
    }

    void add_pw(Which end) {
        const signalling::Offer offer{.id = pw_id,
                                      .type = static_cast<uint16_t>(layout_.type),
                                      .status_tlv = layout_.way != Way::ldp_withdrawal};
        ldp_ ? ldp(end).add(offer) : l2tp_[end]->peer.sessions().add(offer);
        edges_[end].binding = {.obstacle = "new"};
    }

    void remove_pw(Which end) {
        ldp_ ? ldp(end).remove(pw_id, now_) : l2tp_[end]->peer.sessions().remove(pw_id);
        edges_[end].binding = {.obstacle = "removed"};
    }

    bool has_pw(Which end) const { return !edges_[end].troubles.has(Trouble::pw_removed); }

    void run_ldp() {
        for (const Which end : {near, far}) {
            if (has_pw(end)) {
                ldp(end).set_status(pw_id, edges_[end].status());
            }
        }
        ldp_->run(tick_length);
        for (const Which end : {near, far}) {
            if (has_pw(end)) {
                edges_[end].binding = ldp(end).pws[pw_id];
            }
        }
    }

    void run_l2tp() {
        for (const Which end : {near, far}) {
            l2tp_[end]->peer.sessions().set_status(pw_id, edges_[end].status());
            for (const l2tp::Datagram& datagram : l2tp_[end]->transmit(now_)) {
                if (has_signalling_path()) {
                    l2tp_[other(end)]->peer.receive(datagram.bytes, datagram.udp_port, now_);
                }
            }
            if (has_pw(end) && l2tp_[end]->bindings.contains(pw_id)) {
                edges_[end].binding = l2tp_[end]->bindings[pw_id];
            }
        }
    }

    Layout layout_;
    Time now_{1h};
    std::array<Edge, 2> edges_;
    std::optional<LdpLink> ldp_;
    std::array<std::optional<End>, 2> l2tp_;
    uint64_t seed_ = 0;
};

}  // namespace pwoam::test
