// SPDX-License-Identifier: BSD-3-Clause
// The two things that the slow path waits for: time, and a descriptor. Asio stays behind them, so
// that it is compiled once.
#pragma once

#include <functional>
#include <memory>

#include "pwoam/time.hpp"

namespace asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace pwoam::control {

using Callback = std::function<void()>;

// No callback runs after its Timer is gone or has been set again.
class Timer {
public:
    explicit Timer(asio::io_context& io);
    ~Timer();

    void after(Duration delay, Callback callback);
    void every(Duration period, Callback callback);
    void cancel();
    bool running() const;

private:
    struct State;
    std::shared_ptr<State> state_;
};

// Watches a descriptor that someone else owns, and must go before it is closed. No callback runs
// after its Watch is gone.
class Watch {
public:
    Watch(asio::io_context& io, int descriptor);
    ~Watch();

    void once_readable(Callback callback);
    void while_readable(Callback callback);
    void once_writable(Callback callback);

private:
    struct State;
    std::shared_ptr<State> state_;
};

}  // namespace pwoam::control
