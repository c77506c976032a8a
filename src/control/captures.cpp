// SPDX-License-Identifier: BSD-3-Clause
#include "control/captures.hpp"

#include <fmt/format.h>

#include <utility>

#include "control/pws.hpp"
#include "datapath/clock.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;

constexpr Duration poll_period = 20ms;
// Few enough that the slow path is never held for long.
constexpr size_t frames_per_turn = 256;

}  // namespace

Captures::Captures(asio::io_context& io, datapath::Datapath& datapath, Sessions& sessions, Pws& pws)
    : datapath_(datapath), pws_(pws), timer_(io) {
    sessions.before_pw_session = [this](const Session& session) {
        for (const auto& capture : running_) {
            if (capture && capture->name == session.pw->name()) {
                follow(*capture, session);
            }
        }
    };
}

tl::expected<Captures::Id, std::string> Captures::start(const Pw& pw, uint32_t count,
                                                        Listener listener) {
    for (size_t index = 0; index < running_.size(); ++index) {
        if (running_[index]) {
            continue;
        }
        const Duration unix_time = std::chrono::system_clock::now().time_since_epoch();
        const Capture& capture = running_[index].emplace(
            Capture{++last_id_, static_cast<uint8_t>(index), pw.name(), count, std::move(listener),
                    unix_time - datapath::now().time_since_epoch()});
        if (pw.is_installed()) {
            follow(capture, pw.session());
            datapath_.sync();
        }
        poll_after(poll_period);
        return capture.id;
    }
    return tl::unexpected(
        fmt::format("{} captures are running, which is the limit", running_.size()));
}

void Captures::follow(const Capture& capture, const Session& session) {
    for (unsigned worker = 0; worker < datapath_.worker_count(); ++worker) {
        const uint32_t frames =
            worker == session.worker ? capture.count - capture.totals.frames : 0;
        datapath_.send(worker, datapath::SetCapture{capture.index, session.id, frames});
    }
}

void Captures::stop(Id id, std::string_view why) {
    for (auto& capture : running_) {
        if (!capture || capture->id != id) {
            continue;
        }
        datapath_.broadcast(datapath::SetCapture{.capture = capture->index});
        datapath_.sync();
        // None of its frames may be left for the next capture with this index. The rings hold a
        // bounded number, whatever the other captures add meanwhile.
        size_t turns = datapath::capture_ring_size / frames_per_turn;
        while (turns > 0 && collect()) {
            --turns;
        }
        report(*capture);
        const Capture ended = std::move(*capture);
        capture.reset();
        ended.listener.on_end(ended.totals, why);
    }
}

bool Captures::collect() {
    const auto keep = [this](const datapath::CapturedFrame& frame) {
        auto& capture = running_[frame.capture];
        if (capture && capture->totals.frames < capture->count && capture->bytes < max_bytes) {
            ++capture->totals.frames;
            capture->bytes += frame.bytes.size();
            capture->waiting.push_back({frame.time.time_since_epoch() + capture->to_unix_time,
                                        frame.sent,
                                        {frame.bytes.begin(), frame.bytes.end()}});
        }
    };
    bool more = false;
    for (unsigned worker = 0; worker < datapath_.worker_count(); ++worker) {
        more |= datapath_.take_captured(worker, frames_per_turn, keep) == frames_per_turn;
    }
    return more;
}

void Captures::report(Capture& capture) {
    capture.totals.lost += datapath_.take_capture_losses(capture.index);
    if (const auto frames = std::exchange(capture.waiting, {}); !frames.empty()) {
        capture.listener.on_frames(frames, capture.totals);
    }
}

void Captures::poll() {
    const bool more = collect();
    for (auto& capture : running_) {
        if (!capture) {
            continue;
        }
        if (capture->totals.frames == capture->count) {
            stop(capture->id, "");
        } else if (capture->bytes >= max_bytes) {
            stop(capture->id, fmt::format("a capture holds at most {} MiB", max_bytes >> 20));
        } else if (pws_.find(capture->name) == nullptr) {
            stop(capture->id, "the pseudowire was removed");
        } else {
            report(*capture);
        }
    }
    if (std::ranges::any_of(running_, [](const auto& each) { return each.has_value(); })) {
        poll_after(more ? Duration::zero() : poll_period);
    }
}

void Captures::poll_after(Duration delay) {
    timer_.after(delay, [this] { poll(); });
}

}  // namespace pwoam::control
