// SPDX-License-Identifier: BSD-3-Clause
// Runs lib/l2tp on the kernel's sockets and the event loop's clock.
#include <poll.h>
#include <spdlog/spdlog.h>

#include <random>

#include "control/l2tp_socket.hpp"
#include "control/signaller.hpp"
#include "pwoam/l2tp/peer.hpp"
#include "pwoam/signalling/pw_types.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;
using Endpoint = L2tpSocket::Endpoint;

// Of datagrams and of bindings, before the event loop has its turn again.
constexpr size_t batch_size = 512;
constexpr Duration farewell_time = 500ms;
constexpr int farewell_poll_ms = 10;

Time now() {
    return Time(std::chrono::steady_clock::now().time_since_epoch());
}

Endpoint endpoint_of(const config::Peer& peer) {
    return {peer.local_address, peer.psn == vccv::Psn::l2tp_udp};
}

// RFC 4591 section 7.1. The other types have LDP's numbers.
constexpr uint16_t type_in_l2tp(config::PwType type) {
    return type == config::PwType::frame_relay ? signalling::pw_type::frame_relay_martini
                                               : static_cast<uint16_t>(type);
}

l2tp::Settings settings_of(const config::Node& node, const config::PeerL2tp& peer) {
    using enum config::PwType;
    constexpr std::array types{type_in_l2tp(frame_relay),     type_in_l2tp(aal5_sdu),
                               type_in_l2tp(ethernet_tagged), type_in_l2tp(ethernet),
                               type_in_l2tp(atm_cell),        type_in_l2tp(ip)};
    const wire::Bytes router_id = node.router_id.bytes();
    return {.host_name = node.hostname.empty() ? to_string(node.router_id) : node.hostname,
            .router_id = wire::load32(router_id.last(4).data()),
            .pw_types = {types.begin(), types.end()},
            .secret = peer.secret,
            .digest =
                peer.digest == config::Digest::md5 ? l2tp::DigestType::md5 : l2tp::DigestType::sha1,
            .hello = peer.hello,
            .retransmit = peer.retransmit,
            .retries = peer.retries,
            .window = peer.window};
}

std::optional<l2tp::SessionIds::Range> static_sessions(const config::PwGroup& group) {
    if (group.signalling != config::Signalling::none || group.local_session == 0) {
        return std::nullopt;
    }
    return l2tp::SessionIds::Range{group.local_session, group.local_session + (group.size() - 1)};
}

class KernelL2tp final : public L2tpSignaller {
public:
    explicit KernelL2tp(asio::io_context& io) : io_(io) {}

    tl::expected<void, std::string> prepare(const config::Config& next) override;
    void abandon() override { prepared_.clear(); }
    void remove(const Pw& pw) override;
    void apply(const config::Config& next) override;
    void add(Pw& pw, const std::string& peer, const signalling::Offer& offer) override;
    void set_status(const Pw& pw, uint32_t status) override;
    bool clear(std::string_view peer) override;
    void shut_down() override;
    std::vector<L2tpPeerView> peers() const override;

private:
    struct Link {
        Link(const config::Peer& peer, l2tp::Settings settings, KernelL2tp& owner)
            : name(peer.name),
              local(endpoint_of(peer)),
              address(peer.address),
              protocol(std::move(settings), owner.ids_,
                       [&device = owner.random_] { return uint64_t{device()} << 32 | device(); }),
              timer(owner.io_) {}

        std::string name;
        Endpoint local;
        wire::IpAddress address;
        std::string digest;
        l2tp::Peer protocol;
        std::unordered_map<uint32_t, Pw*> pws;
        Timer timer;
        bool is_due = false;
        l2tp::PeerStatus logged;
    };

    struct Listener {
        Listener(asio::io_context& io, L2tpSocket opened)
            : socket(std::move(opened)), watch(io, socket.descriptor()) {}

        L2tpSocket socket;
        Watch watch;
        std::map<wire::IpAddress, Link*> links;
    };

    struct Place {
        Link* link;
        uint32_t pw_id;
    };

    void drop_links_not_in(const config::Config& next);
    void start_or_update(const config::Node& node, const config::Peer& peer);
    void read(Listener& listener);
    void serve_soon(Link& link);
    void serve(Link& link);
    void transmit(Link& link);
    void log_changes(Link& link);

    asio::io_context& io_;
    std::random_device random_;
    l2tp::SessionIds ids_;
    std::map<Endpoint, L2tpSocket> prepared_;
    std::map<Endpoint, Listener> listeners_;
    std::map<std::string, Link, std::less<>> links_;
    std::unordered_map<const Pw*, Place> places_;
};

tl::expected<void, std::string> KernelL2tp::prepare(const config::Config& next) {
    prepared_.clear();
    for (const config::PwGroup& group : next.pws) {
        const auto range = static_sessions(group);
        if (const auto id = range ? ids_.in_use(*range) : std::nullopt) {
            return tl::unexpected(
                fmt::format("pw {}: local_session {} is in use by a signalled PW; choose another",
                            printable(group.name), *id));
        }
    }
    std::map<Endpoint, L2tpSocket> opened;
    for (const config::Peer& peer : next.peers) {
        const Endpoint local = endpoint_of(peer);
        if (peer.runs_l2tp() && !listeners_.contains(local) && !opened.contains(local)) {
            auto socket = L2tpSocket::open(local);
            if (!socket) {
                return tl::unexpected(
                    fmt::format("peer {}: {}", printable(peer.name), socket.error()));
            }
            opened.emplace(local, std::move(*socket));
        }
    }
    prepared_ = std::move(opened);
    return {};
}

void KernelL2tp::apply(const config::Config& next) {
    std::vector<l2tp::SessionIds::Range> reserved;
    for (const config::PwGroup& group : next.pws) {
        if (const auto range = static_sessions(group)) {
            reserved.push_back(*range);
        }
    }
    ids_.reserve(std::move(reserved));

    drop_links_not_in(next);
    for (auto& [local, socket] : std::exchange(prepared_, {})) {
        Listener& listener = listeners_.try_emplace(local, io_, std::move(socket)).first->second;
        listener.watch.while_readable([this, &listener] { read(listener); });
    }
    for (const config::Peer& peer : next.peers) {
        if (peer.runs_l2tp()) {
            start_or_update(next.node, peer);
        }
    }
    std::erase_if(listeners_, [](const auto& entry) { return entry.second.links.empty(); });
}

void KernelL2tp::drop_links_not_in(const config::Config& next) {
    std::set<const Link*> kept;
    for (const config::Peer& peer : next.peers) {
        const auto found = links_.find(peer.name);
        if (peer.runs_l2tp() && found != links_.end() && found->second.local == endpoint_of(peer) &&
            found->second.address == peer.address) {
            kept.insert(&found->second);
        }
    }
    for (auto& [name, link] : links_) {
        if (!kept.contains(&link)) {
            link.protocol.shut_down(now());
            transmit(link);
            listeners_.at(link.local).links.erase(link.address);
        }
    }
    std::erase_if(links_, [&](const auto& entry) { return !kept.contains(&entry.second); });
}

void KernelL2tp::start_or_update(const config::Node& node, const config::Peer& peer) {
    const l2tp::Settings settings = settings_of(node, *peer.l2tp);
    Link& link = links_.try_emplace(peer.name, peer, settings, *this).first->second;
    link.protocol.configure(settings, now());
    link.digest = peer.l2tp->secret ? name(peer.l2tp->digest) : "";
    listeners_.at(link.local).links[link.address] = &link;
    serve_soon(link);
}

void KernelL2tp::add(Pw& pw, const std::string& peer, const signalling::Offer& offer) {
    Link& link = links_.at(peer);
    link.pws[offer.id] = &pw;
    places_[&pw] = {&link, offer.id};
    signalling::Offer ours = offer;
    ours.type = type_in_l2tp(static_cast<config::PwType>(offer.type));
    link.protocol.sessions().add(ours);
    serve_soon(link);
}

void KernelL2tp::remove(const Pw& pw) {
    if (const auto entry = places_.extract(&pw)) {
        const auto [link, pw_id] = entry.mapped();
        link->pws.erase(pw_id);
        link->protocol.sessions().remove(pw_id);
        serve_soon(*link);
    }
}

void KernelL2tp::set_status(const Pw& pw, uint32_t status) {
    if (const auto found = places_.find(&pw); found != places_.end()) {
        const auto [link, pw_id] = found->second;
        link->protocol.sessions().set_status(pw_id, status);
        serve_soon(*link);
    }
}

bool KernelL2tp::clear(std::string_view peer) {
    const auto found = links_.find(peer);
    if (found == links_.end()) {
        return false;
    }
    found->second.protocol.clear(now());
    serve_soon(found->second);
    return true;
}

void KernelL2tp::shut_down() {
    for (auto& [name, link] : links_) {
        link.protocol.shut_down(now());
    }
    for (const Time limit = now() + farewell_time; now() < limit;) {
        bool done = true;
        for (auto& [name, link] : links_) {
            transmit(link);
            done = done && link.protocol.all_acknowledged();
        }
        if (done) {
            break;
        }
        poll(nullptr, 0, farewell_poll_ms);
        for (auto& [local, listener] : listeners_) {
            read(listener);
        }
    }
    places_.clear();
    listeners_.clear();
    links_.clear();
}

std::vector<L2tpPeerView> KernelL2tp::peers() const {
    std::vector<L2tpPeerView> views;
    for (const auto& [peer, link] : links_) {
        const l2tp::PeerStatus status = link.protocol.status();
        L2tpPeerView& view = views.emplace_back();
        view.peer = peer;
        view.address = link.address;
        view.state = name(status.state);
        if (status.state == l2tp::ConnectionState::established) {
            view.uptime = now() - status.established_at;
        }
        view.pws = link.protocol.sessions().size();
        view.pws_bound = link.protocol.sessions().bound();
        view.messages_rx = status.messages_rx;
        view.messages_tx = status.messages_tx;
        view.resets = status.resets;
        view.last_error = status.last_error;
        view.over_udp = link.local.over_udp;
        view.local_id = status.local_id;
        view.remote_id = status.remote_id;
        view.remote_host = status.remote_host;
        view.digest = link.digest;
        view.retransmissions = status.retransmissions;
    }
    return views;
}

void KernelL2tp::read(Listener& listener) {
    for (size_t count = 0; count < batch_size; ++count) {
        const auto received = listener.socket.receive();
        if (!received) {
            return;
        }
        if (const auto found = listener.links.find(received->source);
            found != listener.links.end()) {
            found->second->protocol.receive(received->message, received->udp_port, now());
            serve_soon(*found->second);
        }
    }
}

void KernelL2tp::serve_soon(Link& link) {
    if (!std::exchange(link.is_due, true)) {
        link.timer.after({}, [this, &link] { serve(link); });
    }
}

void KernelL2tp::serve(Link& link) {
    link.is_due = false;
    transmit(link);
    log_changes(link);
    for (size_t count = 0; count < batch_size; ++count) {
        const auto change = link.protocol.sessions().next_change();
        if (!change) {
            if (const Time deadline = link.protocol.deadline();
                !link.is_due && deadline != l2tp::never) {
                link.timer.after(deadline - now(), [this, &link] { serve(link); });
            }
            return;
        }
        on_binding(*link.pws.at(change->pw_id), change->binding);
    }
    serve_soon(link);
}

void KernelL2tp::transmit(Link& link) {
    const L2tpSocket& socket = listeners_.at(link.local).socket;
    for (const l2tp::Datagram& datagram : link.protocol.transmit(now())) {
        socket.send(link.address, datagram.udp_port, datagram.bytes);
    }
}

void KernelL2tp::log_changes(Link& link) {
    const l2tp::PeerStatus status = link.protocol.status();
    const l2tp::PeerStatus old = std::exchange(link.logged, status);
    const bool is_up = status.state == l2tp::ConnectionState::established;
    if (status.resets != old.resets) {
        spdlog::warn("peer {}: L2TPv3 connection down: {}", printable(link.name),
                     status.last_error);
        on_session(link.name, false, status.last_error);
    } else if (!is_up && status.last_error != old.last_error) {
        spdlog::warn("peer {}: no L2TPv3 connection: {}", printable(link.name), status.last_error);
        on_session(link.name, false, status.last_error);
    }
    if (is_up && (old.state != status.state || old.local_id != status.local_id)) {
        spdlog::info("peer {}: L2TPv3 connection established with {}", printable(link.name),
                     status.remote_host);
        on_session(link.name, true, "the control connection is established");
    }
}

}  // namespace

std::unique_ptr<L2tpSignaller> L2tpSignaller::make(asio::io_context& io) {
    return std::make_unique<KernelL2tp>(io);
}

}  // namespace pwoam::control
