// SPDX-License-Identifier: BSD-3-Clause
// The PWs that are down, counted by cause and by the port, link or peer at which it lies.
#pragma once

#include <map>

#include "control/event_loop.hpp"
#include "control/events.hpp"
#include "control/views.hpp"

namespace pwoam::control {

class Alarms {
public:
    Alarms(asio::io_context& io, Events& events) : events_(events), log_timer_(io) {}

    // Every count starts again from zero. An alarm that is counted again at once has not ended.
    // The configuration lasts until the next call.
    void recount(const config::Config& config);
    // An alarm that many PWs share is logged, once, if it is news for any of them.
    void add(const config::PwGroup& group, defect::Finding cause, WallTime since, bool is_news);
    void remove(const config::PwGroup& group, defect::Finding cause);

    std::vector<AlarmView> views() const;

private:
    struct Key {
        defect::Finding cause;
        std::string_view subject_kind;
        std::string subject;

        auto operator<=>(const Key&) const = default;
    };
    struct Alarm {
        size_t pws = 0;
        size_t most_pws = 0;
        WallTime since;
        bool is_news = false;
        bool logged = false;
    };

    Key key_of(const config::PwGroup& group, defect::Finding cause) const;
    void log_soon();
    void log();

    Events& events_;
    const config::Config* config_ = nullptr;
    std::map<Key, Alarm> alarms_;
    Timer log_timer_;
};

}  // namespace pwoam::control
