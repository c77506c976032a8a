// SPDX-License-Identifier: BSD-3-Clause
// Recent events, a PW's history, and subscriptions.
#include <fmt/format.h>

#include <list>
#include <nlohmann/json.hpp>

#include "api/list_query.hpp"
#include "api/methods.hpp"
#include "api/results.hpp"
#include "control/events.hpp"
#include "control/node.hpp"
#include "control/pw.hpp"

namespace pwoam::api {
namespace {

using control::Event;
using control::Node;
using control::PwChange;

constexpr size_t usual_event_count = 50;
constexpr size_t max_event_count = 1000;
constexpr size_t events_per_turn = 100;

double unix_seconds(control::WallTime time) {
    return std::chrono::duration<double>(time.time_since_epoch()).count();
}

std::string reason_of(PwChange change, std::string_view particulars) {
    if (change.manner() == PwChange::Manner::flapped) {
        return "BFD fell and recovered";
    }
    return fmt::format("{}{}", change.manner() == PwChange::Manner::held ? "held down after: " : "",
                       particulars.empty() ? defect::describe(change.cause()) : particulars);
}

void add_change(Json& json, PwChange change, std::string_view particulars) {
    const bool up = is_up(change.cause());
    json["state"] = up ? "up" : "down";
    json["reason"] = reason_of(change, particulars);
    json["cause"] = up ? Json() : Json(meaning_of(change.cause()).name);
    Json& defects = json["defects"] = Json::array();
    for (const defect::Defect defect : defect::all_defects) {
        if ((change.defects() & control::bit_of(defect)) != 0) {
            defects.push_back(name(defect));
        }
    }
}

Json describe_event(const Event& event) {
    Json json;
    json["sequence"] = event.sequence;
    json["time"] = unix_seconds(event.time);
    json["kind"] = control::event_kind_names[static_cast<size_t>(event.kind)];
    json["name"] = event.name;
    if (event.change) {
        add_change(json, *event.change, event.reason);
    } else {
        json["state"] = event.state;
        json["reason"] = event.reason;
    }
    return json;
}

tl::expected<control::Events::Filter, Error> read_filter(const Json& params) {
    const auto kind = read_choice(params, "kind", control::event_kind_names);
    if (!kind) {
        return tl::unexpected(kind.error());
    }
    return Glob::read(params).map([&](const Glob& glob) -> control::Events::Filter {
        return [glob, index = *kind](const Event& event) {
            return (!index || static_cast<size_t>(event.kind) == *index) &&
                   glob.matches(event.name);
        };
    });
}

Result list_events(Node& node, const Json& params) {
    const auto count = read_count(params, "count", usual_event_count, max_event_count);
    if (!count) {
        return tl::unexpected(count.error());
    }
    return read_filter(params).map([&](const control::Events::Filter& wanted) {
        Json result;
        Json& events = result["events"] = Json::array();
        for (const Event* event : node.events().latest(*count, wanted)) {
            events.push_back(describe_event(*event));
        }
        return result;
    });
}

Result show_history(Node& node, const Json& params) {
    return named_pw(node, params).map([](const control::Pw* pw) {
        return Json{
            {"name", pw->name()}, {"flaps", pw->flaps()}, {"history", describe_history(*pw)}};
    });
}

// A subscriber has no queue, only a place in the node's events. It is sent more once its socket has
// taken the last batch, and what has left the rings by then is lost to it.
class Subscribers : public std::enable_shared_from_this<Subscribers> {
public:
    Subscribers(asio::io_context& io, control::Events& events) : events_(events), timer_(io) {}

    void add(const Reply& reply, control::Events::Filter wanted) {
        if (!reply.start_stream({{"sequence", events_.last_sequence()}})) {
            reply(bad_params("a subscription cannot be part of a batch"));
            return;
        }
        const auto subscriber = std::make_shared<Subscriber>(
            Subscriber{reply, std::move(wanted), events_.last_sequence()});
        all_.push_back(subscriber);
        reply.if_abandoned(later(subscriber, &Subscribers::remove));
        await_event();
    }

private:
    struct Subscriber {
        Reply reply;
        control::Events::Filter wanted;
        uint64_t seen = 0;
        bool is_busy = false;
    };
    using Handle = std::shared_ptr<Subscriber>;

    control::Callback later(const Handle& subscriber, void (Subscribers::*step)(const Handle&)) {
        return [weak = weak_from_this(), whom = std::weak_ptr(subscriber), step] {
            const auto self = weak.lock();
            if (const Handle alive = whom.lock(); self && alive) {
                (self.get()->*step)(alive);
            }
        };
    }

    void remove(const Handle& subscriber) { all_.remove(subscriber); }

    void await_event() {
        events_.on_next = [weak = weak_from_this()] {
            if (const auto self = weak.lock()) {
                self->timer_.after({}, [&subscribers = *self] { subscribers.wake_idle(); });
            }
        };
    }

    void wake_idle() {
        for (const Handle& subscriber : all_) {
            if (!subscriber->is_busy) {
                send_next(subscriber);
            }
        }
        if (!all_.empty()) {
            await_event();
        }
    }

    void send_next(const Handle& subscriber) {
        const auto batch = events_.after(subscriber->seen, events_per_turn);
        const Reply& reply = subscriber->reply;
        for (const Event* event : batch) {
            if (const uint64_t lost = event->sequence - subscriber->seen - 1; lost != 0) {
                reply.notify("events.lost", {{"count", lost}});
            }
            subscriber->seen = event->sequence;
            if (subscriber->wanted(*event)) {
                reply.notify("event", describe_event(*event));
            }
        }
        subscriber->is_busy = !batch.empty();
        if (subscriber->is_busy) {
            reply.when_sent(later(subscriber, &Subscribers::send_next));
        }
    }

    control::Events& events_;
    std::list<Handle> all_;
    control::Timer timer_;
};

}  // namespace

Json describe_history(const control::Pw& pw) {
    Json history = Json::array();
    for (const PwChange change : pw.history()) {
        add_change(history.emplace_back(Json{{"time", unix_seconds(change.time())}}), change, "");
    }
    return history;
}

Methods event_methods(asio::io_context& io, Node& node) {
    const auto subscribers = std::make_shared<Subscribers>(io, node.events());
    const auto subscribe = [subscribers](const Json& params, const Reply& reply) {
        auto wanted = only_parameters(params, {"match", "kind"}).and_then([&] {
            return read_filter(params);
        });
        if (wanted) {
            subscribers->add(reply, std::move(*wanted));
        } else {
            reply(tl::unexpected(wanted.error()));
        }
    };
    return {
        {"list.events", immediate(node, list_events, {"count", "match", "kind"})},
        {"show.history", immediate(node, show_history, {"name"})},
        {"subscribe", subscribe},
    };
}

}  // namespace pwoam::api
