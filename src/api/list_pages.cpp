// SPDX-License-Identifier: BSD-3-Clause
#include "api/list_pages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <nlohmann/json.hpp>
#include <utility>

namespace pwoam::api {
namespace {

using Clock = std::chrono::steady_clock;

// How long one page may search. It then ends, even if it is empty.
constexpr std::chrono::milliseconds search_time(10);
constexpr size_t positions_per_clock_reading = 256;
constexpr size_t positions_per_run = 4096;
constexpr size_t runs_per_spare_thread = 4;

bool is_wanted(Rows& rows, const ListQuery& query, size_t position) {
    const auto facts = rows.facts(position);
    return facts && query.admits(*facts);
}

// Returns the next page's cursor, which is a position.
std::optional<uint64_t> fill_in_order(Rows& rows, const ListQuery& query, Json& items) {
    const auto deadline = Clock::now() + search_time;
    const size_t total = rows.positions();
    size_t passed_over = 0;
    size_t position = query.cursor.value_or(0);
    for (; position < total && items.size() < query.limit; ++position) {
        if (is_wanted(rows, query, position)) {
            items.push_back(rows.item(position));
        } else if (++passed_over % positions_per_run == 0 && Clock::now() > deadline) {
            break;
        }
    }
    return position < total ? std::optional<uint64_t>(position) : std::nullopt;
}

// A row, and its key as it was when the list was gathered.
struct Entry {
    std::string_view text() const { return {text_start, text_size}; }

    int64_t number = 0;
    const char* text_start = "";
    uint32_t text_size = 0;
    uint32_t position = 0;
};

Entry entry_of(const RowFacts& row, std::optional<SortKey> key, size_t position) {
    Entry entry{.position = static_cast<uint32_t>(position)};
    if (key == SortKey::name || key == SortKey::peer) {
        const std::string_view text = key == SortKey::name ? row.name : row.peer;
        entry.text_start = text.data();
        entry.text_size = static_cast<uint32_t>(text.size());
    } else if (key == SortKey::state) {
        entry.number = static_cast<int64_t>(row.state);
    } else if (key == SortKey::since) {
        entry.number = row.since.time_since_epoch().count();
    } else if (key) {
        entry.number = key == SortKey::id ? row.id : row.flaps;
    }
    return entry;
}

struct Order {
    bool operator()(const Entry& left, const Entry& right) const {
        const Entry& a = reverse ? right : left;
        const Entry& b = reverse ? left : right;
        if (a.number != b.number) {
            return a.number < b.number;
        }
        const int order = compare_naturally(a.text(), b.text());
        return order != 0 ? order < 0 : a.position < b.position;
    }

    bool reverse = false;
};

using Run = std::vector<Entry>;  // once it is sorted, its first row is at the back

void sort_run(Run& run, Order order) {
    std::ranges::sort(run, Order{!order.reverse});
}

// A run that a spare thread may sort. That thread works on a copy, texts and all, so the slow path
// need never wait for it, not even to change the configuration.
class OfferedRun {
public:
    OfferedRun(Run run, Order order, SpareThreads& threads) : run_(std::move(run)), order_(order) {
        copy_->entries = run_;
        for (const Entry& entry : run_) {
            copy_->texts += entry.text();
        }
        const char* text = copy_->texts.data();
        uint32_t index = 0;
        for (Entry& entry : copy_->entries) {
            entry.text_start = std::exchange(text, text + entry.text_size);
            entry.position = index++;  // breaks ties as the true position does
        }
        threads.offer([weak = std::weak_ptr(copy_), order] {
            if (const auto copy = weak.lock()) {
                sort_run(copy->entries, order);
                copy->is_sorted = true;
            }
        });
    }

    bool is_sorted() const { return copy_->is_sorted; }

    // Sorts it here if no thread has.
    Run take() {
        if (!is_sorted()) {
            sort_run(run_, order_);
            return std::move(run_);
        }
        for (Entry& entry : copy_->entries) {
            entry = run_[entry.position];
        }
        return std::move(copy_->entries);
    }

private:
    struct Copy {
        Run entries;
        std::string texts;
        std::atomic<bool> is_sorted = false;
    };

    Run run_;
    Order order_;
    std::shared_ptr<Copy> copy_ = std::make_shared<Copy>();
};

}  // namespace

// A merge sort in slices: short runs are sorted as they are gathered, and merged as pages are asked
// for. The first row thus waits for one pass, and no step is long.
class ListPages::SortedList {
public:
    SortedList(std::string_view method, const ListQuery& query, size_t positions,
               SpareThreads& threads)
        : threads_(threads),
          method_(method),
          sort_(query.sort),
          order_{query.reverse},
          positions_(positions) {}

    bool is_of(std::string_view method, const ListQuery& query, size_t positions) const {
        return method == method_ && query.sort == sort_ && query.reverse == order_.reverse &&
               positions == positions_;
    }

    // Returns whether more is to come.
    bool fill(Rows& rows, const ListQuery& query, Json& items) {
        const auto deadline = Clock::now() + search_time;
        while (!has_all_runs()) {
            if (!offered_.empty() && offered_.front().is_sorted()) {
                add_run(offered_.front().take());
                offered_.pop_front();
            } else if (gathered_ < positions_) {
                gather_run(rows, query);
            } else {
                // The threads start from the other end.
                add_run(offered_.back().take());
                offered_.pop_back();
            }
            if (!has_all_runs() && Clock::now() > deadline) {
                return true;
            }
        }
        size_t passed_over = 0;
        while (!runs_.empty() && items.size() < query.limit) {
            // The row may have changed since it was gathered.
            if (const size_t position = take_first(); is_wanted(rows, query, position)) {
                items.push_back(rows.item(position));
            } else if (++passed_over % positions_per_clock_reading == 0 &&
                       Clock::now() > deadline) {
                break;
            }
        }
        return !runs_.empty();
    }

    uint64_t cursor = 0;
    Clock::time_point used;

private:
    bool has_all_runs() const { return gathered_ == positions_ && offered_.empty(); }

    auto starts_later() const {
        return [this](const Run& a, const Run& b) { return order_(b.back(), a.back()); };
    }

    void gather_run(Rows& rows, const ListQuery& query) {
        Run run;
        for (const size_t end = std::min(gathered_ + positions_per_run, positions_);
             gathered_ < end; ++gathered_) {
            if (const auto facts = rows.facts(gathered_); facts && query.admits(*facts)) {
                run.push_back(entry_of(*facts, sort_, gathered_));
            }
        }
        if (run.empty()) {
            return;
        }
        // Most runs are in order already, one way or the other.
        const auto backwards = [this](const Entry& a, const Entry& b) { return order_(b, a); };
        if (std::ranges::is_sorted(run, order_)) {
            std::ranges::reverse(run);
        } else if (!std::ranges::is_sorted(run, backwards)) {
            if (gathered_ < positions_ &&
                offered_.size() < runs_per_spare_thread * threads_.count()) {
                offered_.emplace_back(std::move(run), order_, threads_);
                return;
            }
            sort_run(run, order_);
        }
        add_run(std::move(run));
    }

    void add_run(Run run) {
        runs_.push_back(std::move(run));
        std::ranges::push_heap(runs_, starts_later());
    }

    size_t take_first() {
        std::ranges::pop_heap(runs_, starts_later());
        Run& run = runs_.back();
        const size_t position = run.back().position;
        run.pop_back();
        if (run.empty()) {
            runs_.pop_back();
        } else {
            std::ranges::push_heap(runs_, starts_later());
        }
        return position;
    }

    SpareThreads& threads_;
    std::string_view method_;
    std::optional<SortKey> sort_;
    Order order_;
    size_t positions_;
    size_t gathered_ = 0;
    std::deque<OfferedRun> offered_;
    std::vector<Run> runs_;  // a heap
};

ListPages::ListPages(asio::io_context& io, const config::Node& node)
    : spare_threads_(node), idle_timer_(io) {
    idle_timer_.every(std::chrono::minutes(1), [this] {
        sorted_.remove_if(
            [](const SortedList& list) { return Clock::now() - list.used > max_idle_time; });
    });
}

ListPages::~ListPages() = default;

Result ListPages::page(std::string_view method, const char* key, Rows& rows,
                       const ListQuery& query) {
    Json items = Json::array();
    const auto next = query.is_sorted() ? fill_sorted(method, rows, query, items)
                                        : fill_in_order(rows, query, items);
    return next.map([&](std::optional<uint64_t> cursor) {
        Json result;
        result[key] = std::move(items);
        result["next"] = cursor ? Json(*cursor) : Json();
        return result;
    });
}

void ListPages::end_sorted_lists() {
    sorted_.clear();
}

tl::expected<std::optional<uint64_t>, Error> ListPages::fill_sorted(std::string_view method,
                                                                    Rows& rows,
                                                                    const ListQuery& query,
                                                                    Json& items) {
    if (query.cursor) {
        const auto found = std::ranges::find(sorted_, *query.cursor, &SortedList::cursor);
        if (found == sorted_.end() || !found->is_of(method, query, rows.positions())) {
            return tl::unexpected(Error{
                ErrorCode::failed,
                fmt::format("the sorted list has ended early: the configuration changed, it was "
                            "idle for {} minutes, or {} others were begun; ask for it again",
                            max_idle_time.count(), max_sorted_lists)});
        }
        sorted_.splice(sorted_.begin(), sorted_, found);
    } else {
        sorted_.emplace_front(method, query, rows.positions(), spare_threads_);
    }
    SortedList& list = sorted_.front();
    if (!list.fill(rows, query, items)) {
        sorted_.pop_front();
        return std::nullopt;
    }
    list.cursor = ++last_cursor_;
    list.used = Clock::now();
    if (sorted_.size() > max_sorted_lists) {
        sorted_.pop_back();
    }
    return list.cursor;
}

}  // namespace pwoam::api
