// SPDX-License-Identifier: BSD-3-Clause
// What a worker writes, it reads back: BFD and the encapsulations. And its timers keep their word.
#include <map>

#include "draw.hpp"
#include "engine/classifier.hpp"
#include "engine/timer_wheel.hpp"
#include "pwoam/bfd/authentication.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::test {
namespace {

using engine::Slot;
using engine::Tick;
using engine::TimerWheel;

bfd::Packet any_bfd_packet() {
    return {.state = any<bfd::State>(0, 3),
            .diagnostic = any<bfd::Diagnostic>(0, 31),
            .poll = flag(),
            .final = flag(),
            .control_plane_independent = flag(),
            .demand = flag(),
            .my_discriminator = any<uint32_t>(1),
            .your_discriminator = any<uint32_t>(1),
            .timers = {Interval(any<uint32_t>()), Interval(any<uint32_t>()), any<uint8_t>(1)},
            .required_echo_rx = Interval(any<uint32_t>())};
}

TEST(RoundTrip, Bfd) {
    EXPECT_TRUE(holds([] {
        const bfd::Packet sent = any_bfd_packet();
        wire::Buffer bytes = any_bytes(bfd::packet_size, 60);
        write(sent, bytes.data());
        bfd::Packet read;
        REQUIRE(parse(bytes, read) == Drop::none && read == sent);
    }));
}

bfd::KeyChain any_key_chain() {
    bfd::KeyChain chain{.count = any<uint8_t>(1, bfd::KeyChain::capacity)};
    chain.sending = any<uint8_t>(0, chain.count - 1);
    auto id = any<uint8_t>();
    for (bfd::Key& key : std::span(chain.keys).first(chain.count)) {
        key = {.id = id++, .type = one_of(bfd::all_auth_types)};
        const wire::Buffer secret = any_bytes(1, max_secret_size(key.type));
        key.size = static_cast<uint8_t>(secret.size());
        std::ranges::copy(secret, key.secret.begin());
    }
    return chain;
}

TEST(RoundTrip, AuthenticatedBfd) {
    EXPECT_TRUE(holds([] {
        const bfd::KeyChain chain = any_key_chain();
        bfd::KeyChain other = chain;
        other.keys[chain.sending].secret[0] ^= 1;
        bfd::Authenticator sender(any<uint32_t>());
        bfd::Authenticator receiver;
        // The second packet may wrap the sequence number.
        for (int count = 0; count < 2; ++count) {
            bfd::Packet sent = any_bfd_packet();
            std::array<uint8_t, bfd::max_packet_size> buffer{};
            write(sent, buffer.data());
            sent.length = static_cast<uint8_t>(sender.sign(chain, buffer));
            sent.authenticated = true;
            const wire::Bytes bytes(buffer.data(), sent.length);
            bfd::Packet read;
            REQUIRE(parse(bytes, read) == Drop::none && read == sent);
            REQUIRE(!receiver.verify(other, bytes, {}));
            REQUIRE(receiver.verify(chain, bytes, {}));
            receiver.remember_for(std::chrono::seconds(1));
        }
    }));
}

vccv::Path any_path() {
    const bool is_v6 = flag();
    vccv::Path path{.psn = one_of(vccv::all_psn),
                    .vlans = {any<uint16_t>(0, 4094), any<uint16_t>(0, 4094)},
                    .local_address = any_address(is_v6),
                    .peer_address = any_address(is_v6),
                    .oam_tc = any<uint8_t>(0, 7),
                    .oam_dscp = any<uint8_t>(0, 63)};
    path.tunnel_label_count = is_l2tp(path.psn) ? 0 : any<uint8_t>(0, limits::tunnel_labels);
    for (uint32_t& label : std::span(path.tunnel_labels).first(path.tunnel_label_count)) {
        label = one_of(std::array{0U, 2U, limits::min_label});
    }
    return path;
}

vccv::Channel any_channel(vccv::Psn psn) {
    vccv::Channel channel{.control_word = is_l2tp(psn) || flag(),
                          .flow_label = !is_l2tp(psn) && flag(),
                          .sequencing = flag(),
                          .offset_size = static_cast<uint8_t>(4 * number(16, 32))};
    std::vector<vccv::Cc> usable;
    std::ranges::copy_if(vccv::all_cc, std::back_inserter(usable), [&](vccv::Cc cc) {
        return !why_unusable(cc, {channel.control_word, psn});
    });
    channel.cc = one_of(usable);
    channel.accepted.cc = {channel.cc};
    if (is_l2tp(psn)) {
        channel.remote_cookie_size = static_cast<uint8_t>(4 * number(0, 2));
        channel.draft_avps = maybe(vccv::DraftAvps{any<uint16_t>(), 200, 201});
    }
    return channel;
}

// A PW's frames, through the far end's classifier.
struct Wire {
    vccv::Path path = any_path();
    vccv::Channel channel = any_channel(path.psn);
    vccv::FarEnd far_end{any<uint32_t>(limits::min_label + 1, limits::max_label)};

    vccv::Content receive(std::span<uint8_t> frame) const {
        engine::Classifier classifier;
        classifier.set_tunnel_label(limits::min_label, true);
        engine::Frame arrived{};
        arrived.data = frame.data();
        arrived.length = static_cast<uint16_t>(frame.size());
        engine::Classified found;
        classifier.classify(arrived, found);
        REQUIRE(found.kind == engine::Classified::Kind::pseudowire);
        REQUIRE(found.psn == path.psn && found.demux == far_end.demux);
        const wire::Bytes rest = frame.first(found.end).subspan(found.offset);
        const size_t cookie = channel.remote_cookie_size;
        REQUIRE(same_bytes(rest.first(cookie), std::span(far_end.cookie).first(cookie)));
        vccv::Content content;
        const Drop drop = is_l2tp(path.psn) ? recognise_l2tp(channel, rest.subspan(cookie), content)
                                            : recognise(channel, found.marks, rest, content);
        REQUIRE(drop == Drop::none);
        return content;
    }
};

TEST(RoundTrip, ControlChannels) {
    EXPECT_TRUE(holds([] {
        Wire pw;
        fill(pw.far_end.cookie);
        wire::Buffer buffer = any_bytes(vccv::max_headers_size + 24, 1200);
        const auto message = std::span(buffer).subspan(vccv::max_headers_size);
        const bool is_v6 = flag();
        message[0] = is_v6 ? 0x60 : 0x45;
        const bool is_raw = flag() && !why_unusable(vccv::Cv::bfd_raw, pw.channel.cc,
                                                    {pw.channel.control_word, pw.path.psn});
        const auto type = is_raw ? wire::ChannelType::bfd : wire::ip_channel_type(is_v6);
        wire::Prepender frame(message, vccv::max_headers_size);
        push_channel_headers(frame, pw.path, pw.channel, type, pw.far_end,
                             steering_for(pw.path, pw.channel.oam_flow));
        const vccv::Content content = pw.receive(frame.bytes());
        REQUIRE(!content.is_data && content.type == type && same_bytes(content.bytes, message));
    }));
}

TEST(RoundTrip, CustomerDataIsNeverTakenForOam) {
    EXPECT_TRUE(holds([] {
        Wire pw;
        fill(pw.far_end.cookie);
        wire::Buffer buffer = any_bytes(vccv::max_data_headers_size + 14, 1600);
        const auto data = std::span(buffer).subspan(vccv::max_data_headers_size);
        data[0] = static_cast<uint8_t>(number(0, 15) << 4);
        wire::Prepender frame(data, vccv::max_data_headers_size);
        push_data_headers(frame, pw.path, pw.channel, pw.far_end, any<uint16_t>());
        const vccv::Content content = pw.receive(frame.bytes());
        REQUIRE(content.is_data);
        REQUIRE(same_bytes(content.bytes.subspan(pw.channel.control_word ? 4 : 0), data));
    }));
}

// Exact sizes, so that AddressSanitizer sees the wheel overrun a table.
class HeapTables final : public engine::TableMemory {
public:
    void* reserve(size_t bytes) override { return tables_.emplace_back(bytes).data(); }

private:
    std::vector<std::vector<std::byte>> tables_;
};

// The model's time never wraps. As in a worker, timers are armed while others are overdue.
class WheelAndModel {
public:
    static constexpr Slot slots = 100;
    static constexpr int64_t horizon = TimerWheel::horizon;

    void cancel(Slot slot) {
        if (timers_.erase(slot) != 0) {
            positions_[wheel_.cancel(positions_[slot])] = positions_[slot];
        }
    }

    void arm(Slot slot, int64_t ahead) {
        cancel(slot);
        positions_[slot] = wheel_.arm(slot, static_cast<Tick>(now_ + ahead));
        timers_[slot] = {std::min(now_ + ahead, caught_up_ + horizon - 1), now_ + ahead};
    }

    // Returns whether the wheel has caught up.
    bool take(int64_t pause, size_t room) {
        now_ += pause;
        std::vector<Slot> taken(room);
        taken.resize(wheel_.take_due(static_cast<Tick>(now_), taken));
        for (const Slot slot : taken) {
            REQUIRE(timers_.contains(slot) && timers_[slot].soonest <= now_);
            timers_.erase(slot);
        }
        if (taken.size() == room) {
            return false;
        }
        caught_up_ = now_;
        REQUIRE(std::ranges::all_of(timers_, [&](auto& each) { return each.second.due > now_; }));
        return true;
    }

    // A worker that sleeps until then is never late, and does not wake for nothing.
    void check_next_due(int64_t reach) const {
        Timer first{now_ + reach, now_ + reach};
        for (const auto& [slot, timer] : timers_) {
            first = {std::min(first.soonest, timer.soonest), std::min(first.due, timer.due)};
        }
        const Tick tick = wheel_.next_due(static_cast<Tick>(now_ + reach));
        const int64_t next = now_ + engine::ticks_between(static_cast<Tick>(now_), tick);
        REQUIRE(next <= std::max(now_, first.due));
        REQUIRE(caught_up_ != now_ || next >= first.soonest);
    }

    size_t armed() const { return timers_.size(); }

private:
    struct Timer {
        int64_t soonest;  // one beyond the horizon may fire at the horizon
        int64_t due;
    };

    int64_t now_ = (int64_t{1} << number(31, 32)) - number(0, 3 * horizon);
    int64_t caught_up_ = now_;
    HeapTables memory_;
    TimerWheel wheel_{memory_, slots, static_cast<Tick>(now_)};
    std::map<Slot, Timer> timers_;
    std::array<TimerWheel::Position, slots> positions_{};
};

int64_t any_span() {
    constexpr int64_t horizon = WheelAndModel::horizon;
    const auto around = one_of(std::array<int64_t, 6>{0, 0, 50, horizon, 2 * horizon, 1 << 27});
    return flag() ? number(0, around) : std::max<int64_t>(0, around + number(-2, 2));
}

TEST(TimerWheel, AgreesWithAPlainModelAcrossStallsAndTheWrap) {
    EXPECT_TRUE(holds([] {
        WheelAndModel both;
        for (int64_t steps = number(1, 12); steps > 0; --steps) {
            const int64_t ahead = any_span() - 1;
            const int64_t spread = number(0, 2);
            const auto first = any<Slot>(1, WheelAndModel::slots - 1);
            const auto last = any<Slot>(first, WheelAndModel::slots - 1);
            for (Slot slot = first; slot <= last; ++slot) {
                both.arm(slot, ahead + spread * slot);
            }
            both.cancel(any<Slot>(1, WheelAndModel::slots - 1));
            both.take(any_span(), one_of(std::array<size_t, 4>{0, 1, 32, WheelAndModel::slots}));
            both.check_next_due(number(0, 300));
        }
        // A pause of up to 38 hours: just short of the wrap.
        REQUIRE(both.take(number(WheelAndModel::horizon, 0xf800'0000), WheelAndModel::slots));
        REQUIRE(both.armed() == 0);
    }));
}

}  // namespace
}  // namespace pwoam::test
