// SPDX-License-Identifier: BSD-3-Clause
#include "control/event_loop.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/steady_timer.hpp>

namespace pwoam::control {

struct Timer::State {
    asio::steady_timer timer;
    uint64_t setting = 0;  // Asio cannot cancel a wait that has already ended
    bool running = false;
};

Timer::Timer(asio::io_context& io) : state_(new State{asio::steady_timer(io)}) {}

Timer::~Timer() = default;

void Timer::after(Duration delay, Callback callback) {
    state_->running = true;
    state_->timer.expires_after(delay);
    state_->timer.async_wait([weak = std::weak_ptr(state_), setting = ++state_->setting,
                              due = std::move(callback)](const asio::error_code& /*error*/) {
        if (const auto state = weak.lock(); state && state->setting == setting) {
            state->running = false;
            due();
        }
    });
}

void Timer::every(Duration period, Callback callback) {
    after(period, [this, period, due = std::move(callback)] {
        every(period, due);
        due();
    });
}

void Timer::cancel() {
    ++state_->setting;
    state_->running = false;
}

bool Timer::running() const {
    return state_->running;
}

struct Watch::State {
    asio::posix::stream_descriptor descriptor;

    static void await(const std::shared_ptr<State>& state,
                      asio::posix::descriptor_base::wait_type event, Callback callback) {
        state->descriptor.async_wait(event,
                                     [weak = std::weak_ptr(state),
                                      ready = std::move(callback)](const asio::error_code& error) {
                                         if (!error && !weak.expired()) {
                                             ready();
                                         }
                                     });
    }
};

Watch::Watch(asio::io_context& io, int descriptor)
    : state_(new State{asio::posix::stream_descriptor(io, descriptor)}) {}

Watch::~Watch() {
    state_->descriptor.release();
}

void Watch::once_readable(Callback callback) {
    State::await(state_, asio::posix::descriptor_base::wait_read, std::move(callback));
}

void Watch::once_writable(Callback callback) {
    State::await(state_, asio::posix::descriptor_base::wait_write, std::move(callback));
}

void Watch::while_readable(Callback callback) {
    once_readable([this, ready = std::move(callback)] {
        const std::weak_ptr alive(state_);
        ready();
        if (!alive.expired()) {
            while_readable(ready);
        }
    });
}

}  // namespace pwoam::control
