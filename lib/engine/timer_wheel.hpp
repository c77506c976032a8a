// SPDX-License-Identifier: BSD-3-Clause
// A timer wheel for one timer per slot, where nearly every timer fires.
//
// A bucket is a stack of chunks of slot numbers, not a list through the sessions, so a burst of due
// sessions can be prefetched together. There is one level: a timer beyond the horizon fires early,
// at the horizon, and its owner arms it again.
#pragma once

#include "table.hpp"
#include "tick.hpp"

namespace pwoam::engine {

class TimerWheel {
public:
    // Where an armed timer lies; never zero.
    using Position = uint32_t;
    static constexpr Ticks horizon = 1 << 16;

    TimerWheel(TableMemory& memory, Slot slots, Tick now)
        : tops_(memory, horizon), words_(memory, words_for(slots)), cursor_(now) {}

    // The slot must not be armed. A time in the past fires next.
    Position arm(Slot slot, Tick due) {
        const auto ahead = std::clamp<int32_t>(ticks_between(cursor_, due), 0, horizon - 1);
        const uint32_t bucket = (cursor_ + ahead) % horizon;
        Position top = tops_[bucket];
        if (top == 0 || top % chunk_words == chunk_words - 1) {
            const Position chunk = take_chunk();
            words_[chunk + link_word] = top;
            words_[chunk + bucket_word] = bucket;
            top = chunk + bucket_word;
        }
        words_[++top] = slot;
        tops_[bucket] = top;
        return top;
    }

    // Returns the slot whose timer now lies at `position`, or the cancelled slot if none moved.
    Slot cancel(Position position) {
        const uint32_t bucket = words_[chunk_of(position) + bucket_word];
        const Slot moved = words_[tops_[bucket]];
        words_[position] = moved;
        pop(bucket, 1);
        return moved;
    }

    // Disarms timers that are due, earliest first, and returns how many.
    size_t take_due(Tick now, std::span<Slot> due) {
        if (now - cursor_ >= horizon) {
            cursor_ = now - (horizon - 1);  // every timer is due, wherever the cursor starts
        }
        size_t taken = 0;
        while (taken < due.size()) {
            const uint32_t bucket = cursor_ % horizon;
            if (const Position top = tops_[bucket]; top != 0) {
                const auto count = static_cast<uint32_t>(
                    std::min<size_t>(top % chunk_words - bucket_word, due.size() - taken));
                std::copy_n(&words_[top + 1 - count], count, &due[taken]);
                taken += count;
                pop(bucket, count);
            } else if (cursor_ != now) {
                ++cursor_;
            } else {
                break;
            }
        }
        prefetch_chunk(tops_[cursor_ % horizon]);
        prefetch_chunk(tops_[(cursor_ + 1) % horizon]);
        return taken;
    }

    // A hint: the slots that take_due() will probably return first. It also prefetches the chunk
    // behind them, so it is best called a while after take_due().
    std::span<const Slot> upcoming() const {
        const Position current = tops_[cursor_ % horizon];
        const Position top = current != 0 ? current : tops_[(cursor_ + 1) % horizon];
        if (top == 0) {
            return {};
        }
        prefetch_chunk(words_[chunk_of(top) + link_word]);
        return {&words_[chunk_of(top) + bucket_word + 1], top % chunk_words - bucket_word};
    }

    // How far the earliest timer that take_due() has left may be overdue.
    Ticks lag(Tick now) const { return now - cursor_; }

    // The tick of the earliest timer, or `limit` if that is sooner.
    Tick next_due(Tick limit) const {
        const int32_t reach = std::min<int32_t>(ticks_between(cursor_, limit), horizon);
        for (int32_t ahead = 0; ahead < reach; ++ahead) {
            if (tops_[(cursor_ + ahead) % horizon] != 0) {
                return cursor_ + ahead;
            }
        }
        return limit;
    }

    std::array<std::span<std::byte>, 2> memory_in_use(Slot slots) const {
        return {tops_.front(), words_.front(words_for(slots))};
    }

private:
    // A chunk is a link to the chunk below it, its bucket's number, and 62 slots.
    static constexpr uint32_t chunk_words = 64;
    static constexpr uint32_t link_word = 0;
    static constexpr uint32_t bucket_word = 1;

    // Each bucket has at most one chunk that is not full. Chunk 0 stands for "none".
    static size_t words_for(Slot slots) {
        return (size_t{slots} / (chunk_words - 2) + std::min(slots, horizon) + 2) * chunk_words;
    }
    static Position chunk_of(Position position) { return position - position % chunk_words; }

    void prefetch_chunk(Position inside) const {
        for (uint32_t word = 0; word < chunk_words; word += 64 / sizeof(Slot)) {
            words_.prefetch(chunk_of(inside) + word);
        }
    }

    Position take_chunk() {
        if (free_chunks_ == 0) {
            return last_chunk_ += chunk_words;
        }
        const Position chunk = free_chunks_;
        free_chunks_ = words_[chunk + link_word];
        return chunk;
    }

    void pop(uint32_t bucket, uint32_t count) {
        Position top = tops_[bucket] - count;
        if (top % chunk_words == bucket_word) {
            const Position chunk = chunk_of(top);
            top = words_[chunk + link_word];
            words_[chunk + link_word] = free_chunks_;
            free_chunks_ = chunk;
        }
        tops_[bucket] = top;
    }

    Table<Position> tops_;
    Table<uint32_t> words_;
    Tick cursor_;
    Position free_chunks_ = 0;
    Position last_chunk_ = 0;
};

}  // namespace pwoam::engine
