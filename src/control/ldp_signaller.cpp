// SPDX-License-Identifier: BSD-3-Clause
// Joins each peer's ldp::Speaker to the kernel's sockets and the event loop.
#include <spdlog/spdlog.h>

#include <map>

#include "control/catch_up.hpp"
#include "control/ldp_sockets.hpp"
#include "control/signaller.hpp"
#include "pwoam/ldp/speaker.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;
using wire::IpAddress;

constexpr size_t read_size = size_t{32} << 10;

Time now() {
    return Time(std::chrono::steady_clock::now().time_since_epoch());
}

class Neighbour {
public:
    using Deliver = std::function<void(const ldp::BindingChange&)>;

    Neighbour(asio::io_context& io, const LdpListener& listener, const ldp::Settings& settings,
              ldp::LabelAllocator& labels, Deliver deliver, const Signaller::OnSession& on_session)
        : io_(io),
          listener_(listener),
          local_(settings.local_address),
          address_(settings.peer_address),
          speaker_(settings, labels),
          deliver_(std::move(deliver)),
          on_session_(on_session),
          timer_(io) {}

    void configure(const config::Peer& peer, const ldp::Settings& settings) {
        name_ = peer.name;
        if (password_ != peer.ldp->password) {
            password_ = peer.ldp->password;
            speaker().clear("the password changed", now());
            if (dialling_) {
                connection_.reset();  // it has the old one
            }
            if (const auto set = listener_.set_password(address_, password_); !set) {
                spdlog::error("LDP with {}: {}", printable(name_), set.error());
            }
        }
        speaker().pws().notify_by_group(peer.ldp->group_status);
        speaker().reconfigure(settings, now());
    }

    // Whatever the caller does with it takes effect in the next turn of the event loop.
    ldp::Speaker& speaker() {
        if (!std::exchange(woken_, true)) {
            timer_.after(0s, [this] { turn(); });
        }
        return speaker_;
    }

    void accept(Descriptor socket) {
        if (speaker_.is_active()) {
            return;
        }
        auto adopted =
            LdpConnection::adopt(io_, std::move(socket), address_, password_, [this] { turn(); });
        if (!adopted) {
            spdlog::error("LDP with {}: {}", printable(name_), adopted.error());
            return;
        }
        connection_ = std::move(*adopted);
        dialling_ = false;
        speaker().connected(now());
    }

    // The last call before it is destroyed.
    void say_goodbye(Duration patience) {
        speaker_.clear("shut down", now());
        if (connection_ && connection_->write(speaker_.poll(now()).stream)) {
            connection_->drain(patience);
        }
        std::ignore = listener_.set_password(address_, "");
    }

    LdpPeerView view() const {
        const ldp::Report report = speaker_.report();
        return {{.peer = name_,
                 .address = address_,
                 .state = std::string(ldp::name(report.state)),
                 .uptime = report.up_since ? std::optional(now() - *report.up_since) : std::nullopt,
                 .pws = speaker_.pws().size(),
                 .pws_bound = speaker_.pws().bound(),
                 .messages_rx = report.messages_rx,
                 .messages_tx = report.messages_tx,
                 .resets = report.resets,
                 .last_error = report.last_error},
                report.active,
                report.lsr_id,
                !password_.empty(),
                report.keepalive,
                report.hello_hold,
                speaker_.pws().unclaimed()};
    }

private:
    // Reads before it looks at the timers, so that a stall of ours is not held against the peer.
    void turn() {
        read();
        woken_ = false;
        if (const Duration rest = catch_up_.rest(now()); rest > Duration{}) {
            timer_.after(rest, [this] { turn(); });
            return;
        }
        const ldp::Actions actions = speaker_.poll(now());
        catch_up_.expect_turn(actions.deadline, now());
        timer_.after(actions.deadline - now(), [this] { turn(); });
        act(actions);
        log_changes();
        for (const ldp::BindingChange& change : actions.bindings) {
            deliver_(change);
        }
    }

    void read() {
        if (connection_ && dialling_) {
            const auto connected = connection_->is_connected();
            if (!connected) {
                lose(connected.error());
            } else if (*connected) {
                dialling_ = false;
                speaker_.connected(now());
            }
        }
        if (connection_ && !dialling_) {
            std::array<uint8_t, read_size> room;
            if (const auto bytes = connection_->read(room)) {
                speaker_.receive(*bytes, now());
            } else {
                lose(bytes.error());
            }
        }
    }

    void act(const ldp::Actions& actions) {
        if (!actions.hello.empty()) {
            listener_.send_hello(address_, actions.hello);
        }
        if (connection_) {
            if (const auto written = connection_->write(actions.stream); !written) {
                lose(written.error());
            }
        }
        if (actions.close) {
            connection_.reset();
        }
        if (actions.connect) {
            if (auto dialled =
                    LdpConnection::dial(io_, local_, address_, password_, [this] { turn(); })) {
                connection_ = std::move(*dialled);
                dialling_ = true;
            } else {
                lose(dialled.error());
            }
        }
    }

    void lose(const std::string& cause) {
        connection_.reset();
        speaker().disconnected(cause, now());
    }

    // A failure that repeats is logged once.
    void log_changes() {
        ldp::Report report = speaker_.report();
        if (report.resets != logged_.resets) {
            spdlog::warn("LDP session with {} is down: {}", printable(name_), report.last_error);
            on_session_(name_, false, report.last_error);
        } else if (!report.up_since && report.last_error != logged_.last_error) {
            spdlog::warn("no LDP session with {}: {}", printable(name_), report.last_error);
            on_session_(name_, false, report.last_error);
        }
        if (report.up_since && report.up_since != logged_.up_since) {
            spdlog::info("LDP session with {} is operational", printable(name_));
            on_session_(name_, true, "the session is operational");
        }
        logged_ = std::move(report);
    }

    asio::io_context& io_;
    const LdpListener& listener_;
    IpAddress local_;
    IpAddress address_;
    std::string name_;
    std::string password_;
    ldp::Speaker speaker_;
    Deliver deliver_;
    const Signaller::OnSession& on_session_;
    std::unique_ptr<LdpConnection> connection_;
    Timer timer_;
    CatchUp catch_up_;
    bool dialling_ = false;
    bool woken_ = false;
    ldp::Report logged_;
};

struct StaticLabels {
    ldp::LabelRange range;
    const config::PwGroup* group;  // none for a tunnel label
};

std::vector<StaticLabels> static_labels(const config::Config& config) {
    std::vector<StaticLabels> all;
    all.reserve(config.node.local_tunnel_labels.size() + config.pws.size());
    for (const uint32_t label : config.node.local_tunnel_labels) {
        all.push_back({{label, label}, nullptr});
    }
    for (const config::PwGroup& group : config.pws) {
        if (group.signalling == config::Signalling::none && group.local_label != 0) {
            all.push_back({{group.local_label, group.local_label + group.size() - 1}, &group});
        }
    }
    return all;
}

class KernelLdp final : public LdpSignaller {
public:
    explicit KernelLdp(asio::io_context& io) : io_(io) {}

    tl::expected<void, std::string> prepare(const config::Config& next) override {
        prepared_.clear();
        auto result = check_labels(next);
        for (const config::Peer& peer : next.peers) {
            if (result && peer.runs_ldp()) {
                result = prepare_peer(peer).map_error([&](const std::string& cause) {
                    return fmt::format("peer {}: {}", printable(peer.name), cause);
                });
            }
        }
        if (!result) {
            prepared_.clear();
        }
        return result;
    }

    void abandon() override { prepared_.clear(); }

    void apply(const config::Config& next) override {
        start_listeners();
        Neighbours leaving = std::exchange(neighbours_, {});
        by_name_.clear();
        for (const config::Peer& peer : next.peers) {
            if (peer.runs_ldp()) {
                neighbours_.insert(leaving.extract({peer.local_address, peer.address}));
                apply_peer(peer, next.node);
            }
        }
        dismiss(leaving, 0s);
        leaving.clear();
        std::erase_if(listeners_, [&](const auto& listener) {
            const auto user = neighbours_.lower_bound({listener.first, {}});
            return user == neighbours_.end() || user->first.first != listener.first;
        });
        if (!neighbours_.empty()) {
            std::vector<ldp::LabelRange> reserved;
            std::ranges::transform(static_labels(next), std::back_inserter(reserved),
                                   &StaticLabels::range);
            labels_.configure({next.node.min_label, next.node.max_label}, reserved);
        }
    }

    void add(Pw& pw, const std::string& peer, const signalling::Offer& offer) override {
        Neighbour* neighbour = by_name_.at(peer);
        pws_.emplace(&pw, Member{&pw, neighbour});
        neighbour->speaker().pws().add(&pw, offer);
    }

    void remove(const Pw& pw) override {
        if (const auto member = pws_.extract(&pw)) {
            member.mapped().neighbour->speaker().pws().remove(&pw, now());
        }
    }

    void set_status(const Pw& pw, uint32_t status) override {
        if (const auto member = pws_.find(&pw); member != pws_.end()) {
            member->second.neighbour->speaker().pws().set_status(&pw, status);
        }
    }

    bool clear(std::string_view peer) override {
        const auto found = by_name_.find(peer);
        if (found != by_name_.end()) {
            found->second->speaker().clear("cleared by the operator", now());
        }
        return found != by_name_.end();
    }

    void shut_down() override {
        pws_.clear();
        by_name_.clear();
        dismiss(std::exchange(neighbours_, {}), 1s);
        listeners_.clear();
    }

    std::vector<LdpPeerView> peers() const override {
        std::vector<LdpPeerView> views;
        views.reserve(by_name_.size());
        for (const auto& [peer, neighbour] : by_name_) {
            views.push_back(neighbour->view());
        }
        return views;
    }

private:
    using Listeners = std::map<IpAddress, std::unique_ptr<LdpListener>>;
    // By our address and the peer's.
    using Neighbours = std::map<std::pair<IpAddress, IpAddress>, std::unique_ptr<Neighbour>>;
    struct Member {
        Pw* pw;
        Neighbour* neighbour;
    };

    tl::expected<void, std::string> check_labels(const config::Config& next) const {
        for (const auto& [range, group] : static_labels(next)) {
            for (uint32_t label = range.first; label <= range.last; ++label) {
                if (labels_.is_allotted(label)) {
                    return tl::unexpected(fmt::format(
                        "{}: LDP has given label {} to a running PW; choose another label",
                        group != nullptr
                            ? "pw " + printable(group->member_name(label - range.first))
                            : "local_tunnel_labels",
                        label));
                }
            }
        }
        return {};
    }

    tl::expected<void, std::string> prepare_peer(const config::Peer& peer) {
        if (!listeners_.contains(peer.local_address) && !prepared_.contains(peer.local_address)) {
            auto listener = LdpListener::open(io_, peer.local_address);
            if (!listener) {
                return tl::unexpected(listener.error());
            }
            prepared_.emplace(peer.local_address, std::move(*listener));
        }
        return probe_tcp_md5(peer.address, peer.ldp->password);
    }

    // Whoever is not a configured peer gets no answer.
    void start_listeners() {
        for (const auto& [address, listener] : prepared_) {
            const auto find = [this, local = address](const IpAddress& from) {
                const auto found = neighbours_.find({local, from});
                return found == neighbours_.end() ? nullptr : found->second.get();
            };
            listener->start(
                [find](const IpAddress& from, wire::Bytes payload) {
                    if (Neighbour* neighbour = find(from)) {
                        neighbour->speaker().receive_hello(payload, now());
                    }
                },
                [find](const IpAddress& from, Descriptor socket) {
                    if (Neighbour* neighbour = find(from)) {
                        neighbour->accept(std::move(socket));
                    }
                });
        }
        listeners_.merge(prepared_);
    }

    void apply_peer(const config::Peer& peer, const config::Node& node) {
        const ldp::Settings settings{node.router_id,       peer.local_address,  peer.address,
                                     peer.ldp->hello_hold, peer.ldp->keepalive, started_};
        auto& neighbour = neighbours_[{peer.local_address, peer.address}];
        if (!neighbour) {
            neighbour = std::make_unique<Neighbour>(
                io_, *listeners_.at(peer.local_address), settings, labels_,
                [this](const ldp::BindingChange& change) {
                    on_binding(*pws_.at(change.pw).pw, change.binding);
                },
                on_session);
        }
        neighbour->configure(peer, settings);
        by_name_.emplace(peer.name, neighbour.get());
    }

    static void dismiss(const Neighbours& leaving, Duration patience) {
        const Time end = now() + patience;
        for (const auto& [addresses, neighbour] : leaving) {
            neighbour->say_goodbye(end - now());
        }
    }

    asio::io_context& io_;
    // The Hellos' configuration number, which tells a peer that we have restarted.
    uint32_t started_ = static_cast<uint32_t>(std::time(nullptr));
    ldp::LabelAllocator labels_;
    Listeners listeners_;
    Listeners prepared_;
    Neighbours neighbours_;
    std::map<std::string, Neighbour*, std::less<>> by_name_;
    std::unordered_map<ldp::Handle, Member> pws_;
};

}  // namespace

std::unique_ptr<LdpSignaller> LdpSignaller::make(asio::io_context& io) {
    return std::make_unique<KernelLdp>(io);
}

}  // namespace pwoam::control
