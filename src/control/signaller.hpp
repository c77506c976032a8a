// SPDX-License-Identifier: BSD-3-Clause
// A signalling protocol, as the PWs see it.
#pragma once

#include <functional>
#include <memory>
#include <tl/expected.hpp>

#include "config/model.hpp"
#include "control/event_loop.hpp"
#include "control/signalling_views.hpp"

namespace pwoam::control {

class Pw;

class Signaller {
public:
    virtual ~Signaller() = default;

    // A reload calls these in this order: prepare, remove, apply, add.

    // Does all that can fail, such as opening sockets, and disturbs nothing that runs. The error
    // is the cause in words. Local addresses may not exist yet.
    virtual tl::expected<void, std::string> prepare(const config::Config& next) = 0;
    // Undoes prepare(), if the reload is refused.
    virtual void abandon() = 0;
    // Each PW of a peer that goes, or whose addresses or psn change, is removed before apply().
    virtual void remove(const Pw& pw) = 0;
    // Starts and ends sessions with peers. `next` is not valid after the call.
    virtual void apply(const config::Config& next) = 0;
    // `status` starts as 0.
    virtual void add(Pw& pw, const std::string& peer, const signalling::Offer& offer) = 0;

    // Tells the peer of our status bits, which never depend on the peer's.
    virtual void set_status(const Pw& pw, uint32_t status) = 0;
    // Ends the peer's session, which then starts again. False if there is no such peer.
    virtual bool clear(std::string_view peer) = 0;
    // Tells every peer that we are going. Waits at most a second, and reports no binding.
    virtual void shut_down() = 0;

    // Called from the event loop, never from within the calls above, and never for a PW that was
    // removed: once after add(), and then on each change. It may call set_status().
    std::function<void(Pw&, const signalling::Binding&)> on_binding;
    // A session has come up, has ended, or fails to start for a new reason.
    using OnSession = std::function<void(std::string_view peer, bool up, std::string_view reason)>;
    OnSession on_session;
};

struct Signallers {
    Signaller& of(const config::PwGroup& group) const {
        return group.signalling == config::Signalling::ldp ? ldp : l2tp;
    }

    Signaller& ldp;
    Signaller& l2tp;
};

class LdpSignaller : public Signaller {
public:
    static std::unique_ptr<LdpSignaller> make(asio::io_context& io);
    virtual std::vector<LdpPeerView> peers() const = 0;
};

class L2tpSignaller : public Signaller {
public:
    static std::unique_ptr<L2tpSignaller> make(asio::io_context& io);
    virtual std::vector<L2tpPeerView> peers() const = 0;
};

}  // namespace pwoam::control
