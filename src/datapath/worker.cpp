// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/worker.hpp"

#include <rte_ethdev.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <thread>

#include "datapath/clock.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::datapath {
namespace {

using namespace std::chrono_literals;

constexpr Duration stall_threshold = 1ms;
// A frame may wait this long for a sleeping worker. A thousand wake-ups a second cost little.
constexpr Duration longest_sleep = 1ms;
// Just after a frame, more are likely: sleep no longer than a 10 Gb/s link takes to fill a queue.
constexpr Duration short_sleep = 200us;
// A worker that hangs must not keep the others from ever declaring a failure.
constexpr Duration longest_wait_for_others = 1s;
constexpr size_t most_extra_polls = 2;
// Few enough that a bulk change never holds up the packets.
constexpr size_t orders_per_turn = 32;

// While the slow path lags, customer data leaves room in its rings for status, and both for pings.
size_t eighths_left_free(wire::ChannelType type) {
    if (type == wire::ChannelType::data) {
        return 4;
    }
    return type == wire::ChannelType::pw_status ? 1 : 0;
}

// Our MEPs' frames come the same way as the kernel's.
Rank rank_of_whole_frame(wire::Bytes frame) {
    const bool is_cfm =
        frame.size() >= wire::ethernet_header_size &&
        wire::load16(&frame[wire::link_header_size(frame) - 2]) == wire::ethertype::cfm;
    return is_cfm ? Rank::oam : Rank::host;
}

}  // namespace

Worker::Worker(unsigned index, Exchange& exchange, engine::Engine& engine, rte_mempool* pool,
               bool busy_poll)
    : index_(index),
      exchange_(exchange),
      own_(exchange.workers[index]),
      engine_(engine),
      busy_poll_(busy_poll),
      transmitter_(index, exchange, pool, engine.counters()),
      tap_(own_),
      now_(now()) {}

void Worker::run() {
    prctl(PR_SET_TIMERSLACK, 1000UL);
    // Where the CPU is shared, a late packet costs more than whatever else runs there. Needs root.
    setpriority(PRIO_PROCESS, gettid(), std::min(getpriority(PRIO_PROCESS, 0), -10));
    while (!exchange_.stop.load(std::memory_order_relaxed)) {
        const Time start = now_;
        const uint64_t stalls_before = stats_.stalls;
        const size_t arrived = poll();
        const size_t timers = run_timers();
        const size_t orders = obey_orders();
        const size_t reports = send_reports();
        read_clock();

        if (arrived + orders != 0) {
            last_arrival_ = now_;
        }
        if (arrived + timers + orders + reports != 0 && stats_.stalls == stalls_before) {
            stats_.busy += now_ - start;
        }
        // Less than a burst means that the source is empty. Resting then, and not only after a
        // turn with no work at all, keeps the bursts large and the cost per frame low.
        const bool backlog =
            std::max({arrived, timers, reports}) >= engine::max_burst || orders == orders_per_turn;
        if (!backlog && !busy_poll_) {
            rest();
        }
    }
}

void Worker::read_clock(Duration planned_sleep) {
    const Time expected = now_ + planned_sleep;
    now_ = now();
    const Duration gap = now_ - expected;
    stats_.longest_gap = std::max(stats_.longest_gap, gap);
    if (gap > stall_threshold) [[unlikely]] {
        ++stats_.stalls;
        recent_stall_.add(gap, now_);
        engine_.note_stall(expected, now_);
    }
}

void Worker::rest() {
    const Duration patience = std::clamp((now_ - last_arrival_) / 2, short_sleep,
                                         transmitter_.has_backlog() ? short_sleep : longest_sleep);
    // Waking for each timer by itself would cost far more than the packets do.
    const Duration sleep = std::max(engine_.next_deadline(now_ + patience) - now_,
                                    std::min(engine_.timer_slack(), short_sleep));
    // Anything shorter costs more to enter and leave than it lasts.
    if (sleep > 4us) {
        std::this_thread::sleep_for(sleep);
        read_clock(sleep);
    }
}

// A turn sends its answers as well as a burst of timers. Two busy ends that each read only one
// burst would fill each other's queues, and lose the very answers that let their sessions settle.
// So answers earn extra polls. Other frames earn none, or a flood would crowd out the timers.
size_t Worker::poll() {
    constexpr size_t answers_per_poll = engine::max_burst / 2;
    size_t total = 0;
    for (size_t extra = 0;; ++extra) {
        size_t count = poll_ports();
        count += exchange_.workers.size() == 1 ? 0 : poll_other_workers();
        total += count;
        if (count < engine::max_burst || extra == most_extra_polls) {
            answers_ = 0;
        }
        if (answers_ < answers_per_poll) {
            return total;
        }
        answers_ -= answers_per_poll;
    }
}

size_t Worker::poll_ports() {
    size_t total = 0;
    heard_until_ = now_;
    overrun_ports_ = 0;
    for (Input& input : std::span(inputs_).first(input_count_)) {
        Burst burst;
        const size_t count = rte_eth_rx_burst(input.ethdev, index_, burst.data(), burst.size());
        heard_until_ = std::min(heard_until_, input.drained.update(now_, count));
        if (count == 0) {
            continue;
        }
        for (size_t i = 0; i < count; ++i) {
            burst[i]->port = input.port;
            rte_prefetch0(rte_pktmbuf_mtod(burst[i], void*));
        }
        overrun_ports_ |= input.drained.overrun() ? 1U << input.port : 0;
        receive({burst.data(), count});
        total += count;
    }
    stats_.rx_packets += total;
    return total;
}

size_t Worker::poll_other_workers() {
    const Time own_mark = heard_until_;
    // Other workers read this line on every turn, so it is written only now and then.
    if (own_mark - own_.drained_until.load(std::memory_order_relaxed) > 40us) {
        own_.overrun_ports.store(overrun_ports_, std::memory_order_relaxed);
        own_.drained_until.store(own_mark, std::memory_order_release);
    }
    size_t total = 0;
    for (unsigned sender = 0; sender < exchange_.workers.size(); ++sender) {
        if (sender == index_) {
            continue;
        }
        const Time sender_mark =
            std::max(exchange_.workers[sender].drained_until.load(std::memory_order_acquire),
                     own_mark - longest_wait_for_others);
        Burst burst;
        const size_t count = own_.inbound[sender].pop(burst);
        heard_until_ = std::min(heard_until_, inbound_drained_[sender].update(sender_mark, count));
        // A ring carries the frames of every port.
        overrun_ports_ |=
            inbound_drained_[sender].overrun()
                ? ~0U
                : exchange_.workers[sender].overrun_ports.load(std::memory_order_relaxed);
        if (count == 0) {
            continue;
        }
        size_t inbound = 0;
        for (size_t i = 0; i < count; ++i) {
            if (Transmitter::is_outbound(burst[i])) {
                transmitter_.send(burst[i]);
            } else {
                rte_prefetch0(rte_pktmbuf_mtod(burst[i], void*));
                burst[inbound++] = burst[i];
            }
        }
        receive({burst.data(), inbound});
        total += count;
    }
    return total;
}

void Worker::receive(std::span<rte_mbuf*> buffers) {
    size_t count = 0;
    for (rte_mbuf* buffer : buffers) {
        if (buffer->nb_segs != 1) [[unlikely]] {
            ++engine_.counters()[Drop::oversized];
            rte_pktmbuf_free(buffer);
            continue;
        }
        engine::Frame& frame = frames_[count];
        frame.data = rte_pktmbuf_mtod(buffer, uint8_t*);
        frame.length = buffer->data_len;
        frame.port = static_cast<uint8_t>(buffer->port);
        buffers[count++] = buffer;
    }
    read_clock();
    engine_.receive({frames_.data(), count}, now_, transmitter_.outbox());
    answers_ += transmitter_.outbox().used;

    size_t released = 0;
    for (size_t i = 0; i < count; ++i) {
        const engine::Frame& frame = frames_[i];
        if (frame.verdict == engine::Verdict::release) [[likely]] {
            buffers[released++] = buffers[i];
            continue;
        }
        switch (frame.verdict) {
            case engine::Verdict::hand_off:
                transmitter_.hand_off(buffers[i], frame);
                break;
            case engine::Verdict::forward:
                transmitter_.send(buffers[i], frame, Rank::customer);
                break;
            case engine::Verdict::to_host:
                pass_to_host(frame);
                buffers[released++] = buffers[i];
                break;
            case engine::Verdict::deliver:
                deliver(frame);
                [[fallthrough]];
            case engine::Verdict::release:
                buffers[released++] = buffers[i];
        }
    }
    transmitter_.release(buffers.first(released));
    transmitter_.flush(now_, Rank::oam);
}

void Worker::deliver(const engine::Frame& frame) {
    const size_t spare = eighths_left_free(frame.type);
    if (own_.arrivals.room() <= spare * (arrival_ring_size / 8) ||
        !own_.arrived_bytes.push(frame.bytes(), spare * (MessageRing::capacity / 8))) {
        ++engine_.counters()[Drop::slow_path_full];
        return;
    }
    const MessageHeader header{frame.session, frame.type, frame.length, now_};
    own_.arrivals.push({&header, 1});
    exchange_.news.wake();
}

void Worker::pass_to_host(const engine::Frame& frame) {
    if (own_.host_frames.room() == 0 || !own_.host_bytes.push(frame.bytes())) {
        ++engine_.counters()[Drop::slow_path_full];
        return;
    }
    const HostFrameHeader header{frame.port, frame.length};
    own_.host_frames.push({&header, 1});
    exchange_.host_frames.wake();
}

size_t Worker::run_timers() {
    if (overrun_ports_ != 0) [[unlikely]] {
        engine_.note_overrun(overrun_ports_, now_);
    }
    const size_t served = engine_.run_timers(now_, heard_until_, transmitter_.outbox());
    if (served != 0 || transmitter_.needs_flush()) {
        transmitter_.flush(now_, Rank::periodic);
    }
    return served;
}

size_t Worker::obey_orders() {
    if (settling_until_) {
        // An overloaded worker never catches up, and must still take orders.
        if (engine_.next_deadline(*settling_until_) < *settling_until_ &&
            now_ - *settling_until_ < 2s) {
            return 0;
        }
        settling_until_.reset();
        own_.orders_done.publish(++orders_done_);
    }
    size_t count = 0;
    for (; count < orders_per_turn && !own_.orders.empty(); ++count) {
        Order order;
        own_.orders.pop({&order, 1});
        std::visit([this](const auto& specific) { obey(specific); }, order);
        if (settling_until_) {
            break;
        }
    }
    if (count != 0) {
        own_.orders_done.publish(orders_done_ += count);
    }
    return count;
}

void Worker::obey(const UsePort& order) {
    transmitter_.use_port(order);
    const auto gone =
        std::ranges::remove(std::span(inputs_).first(input_count_), order.port, &Input::port);
    input_count_ -= gone.size();
    if (index_ < order.queues.rx) {
        inputs_[input_count_++] = {order.port, order.ethdev};
    }
}

void Worker::obey(const SetCapture& order) {
    tap_.set(order);
    engine_.set_tap(tap_.in_use() ? &tap_ : nullptr);
}

void Worker::send_built(Rank rank, const auto& build) {
    engine::Outbox& outbox = transmitter_.outbox();
    if (outbox.supplied == 0) {
        ++engine_.counters()[Drop::no_buffer];
    } else {
        build(outbox.frames[0]);
        outbox.used = outbox.frames[0].verdict == engine::Verdict::forward ? 1 : 0;
    }
    transmitter_.flush(now_, rank);
}

void Worker::obey(const SendMessage& order) {
    const wire::Bytes message = own_.departing_bytes.pop(order.size);
    const Rank rank = order.envelope.type == wire::ChannelType::data ? Rank::customer : Rank::oam;
    send_built(rank, [&](engine::Frame& frame) { engine_.wrap(order.envelope, message, frame); });
}

void Worker::obey(const SendFrame& order) {
    const wire::Bytes bytes = own_.departing_bytes.pop(order.size);
    send_built(rank_of_whole_frame(bytes),
               [&](engine::Frame& frame) { engine_.from_host(order.port, bytes, frame, now_); });
}

void Worker::obey(const Settle& /*order*/) {
    settling_until_ = now_ + Duration(1);
}

void Worker::obey(const ReadStats& /*order*/) {
    stats_.taken = now_;
    stats_.tx_packets = transmitter_.tx_packets();
    stats_.handed_off = transmitter_.handed_off();
    stats_.counters = engine_.counters();
    stats_.buffers = transmitter_.pool_size();
    stats_.buffers_in_use = transmitter_.buffers_in_use();
    own_.stats = stats_;
}

void Worker::obey(const ReadSessionCounters& order) {
    own_.session_counters = engine_.session_counters(order.slot);
}

void Worker::obey(const ClearSessionCounters& order) {
    engine_.clear_session_counters(order.slot);
}

// What does not fit stays queued in the engine, where later changes merge into it.
size_t Worker::send_reports() {
    if (!engine_.has_reports()) [[likely]] {
        return 0;
    }
    std::array<engine::Report, engine::max_burst> reports;
    const size_t count = engine_.take_reports(
        std::span(reports).first(std::min(reports.size(), own_.reports.room())));
    for (engine::Report& report : std::span(reports).first(count)) {
        report.recent_stall = recent_stall_.longest(now_);
    }
    own_.reports.push({reports.data(), count});
    exchange_.news.wake();
    return count;
}

}  // namespace pwoam::datapath
