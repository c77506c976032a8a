// SPDX-License-Identifier: BSD-3-Clause
// Cuts a list of any length into pages, each of which holds the control thread only briefly.
#pragma once

#include <list>

#include "api/list_query.hpp"
#include "api/spare_threads.hpp"
#include "control/event_loop.hpp"

namespace pwoam::api {

// One kind of list, for the length of one call.
class Rows {
public:
    virtual ~Rows() = default;

    virtual size_t positions() const = 0;
    // Nothing if there is no row at that position. The texts last until the configuration changes.
    virtual std::optional<RowFacts> facts(size_t position) = 0;
    // Of a position that has facts.
    virtual Json item(size_t position) const = 0;
};

class ListPages {
public:
    // A further one ends the one that has waited longest.
    static constexpr size_t max_sorted_lists = 8;
    static constexpr std::chrono::minutes max_idle_time{30};

    ListPages(asio::io_context& io, const config::Node& node);
    ~ListPages();

    // {key: [...], "next": cursor}. `method` is a literal.
    Result page(std::string_view method, const char* key, Rows& rows, const ListQuery& query);
    // To be called when the configuration changes.
    void end_sorted_lists();

private:
    class SortedList;

    tl::expected<std::optional<uint64_t>, Error> fill_sorted(std::string_view method, Rows& rows,
                                                             const ListQuery& query, Json& items);

    SpareThreads spare_threads_;
    std::list<SortedList> sorted_;  // the one used last comes first
    uint64_t last_cursor_ = 0;
    control::Timer idle_timer_;
};

}  // namespace pwoam::api
