// SPDX-License-Identifier: BSD-3-Clause
// Copies the frames of the PWs that are being captured to the slow path.
#pragma once

#include "datapath/clock.hpp"
#include "datapath/exchange.hpp"
#include "pwoam/engine/tap.hpp"

namespace pwoam::datapath {

class CaptureTap final : public engine::Tap {
public:
    explicit CaptureTap(WorkerExchange& exchange) : exchange_(exchange) {}

    void set(const SetCapture& order) { captures_[order.capture] = order; }

    bool in_use() const {
        return std::ranges::any_of(captures_, [](const auto& each) { return each.frames != 0; });
    }

    bool wants(engine::Slot pw) const override {
        return std::ranges::any_of(captures_, [&](const SetCapture& each) {
            return each.session.slot == pw && each.frames != 0;
        });
    }

    void take(engine::SessionId pw, bool sent, wire::Bytes frame) override {
        for (SetCapture& each : captures_) {
            if (each.frames == 0 || each.session.slot != pw.slot ||
                each.session.generation != pw.generation) {
                continue;
            }
            if (exchange_.captured.room() == 0 || !exchange_.captured_bytes.push(frame)) {
                exchange_.capture_losses[each.capture].fetch_add(1, std::memory_order_relaxed);
                continue;
            }
            const CapturedHeader header{now(), static_cast<uint16_t>(frame.size()), each.capture,
                                        sent};
            exchange_.captured.push({&header, 1});
            --each.frames;
        }
    }

private:
    WorkerExchange& exchange_;
    std::array<SetCapture, max_captures> captures_{};
};

}  // namespace pwoam::datapath
