// SPDX-License-Identifier: BSD-3-Clause
// Which rows of a list a client wants, and in what order.
#pragma once

#include <optional>
#include <span>

#include "api/server.hpp"
#include "control/history.hpp"

namespace pwoam::api {

// A shell wildcard pattern. Without one, everything matches.
class Glob {
public:
    static constexpr size_t longest = 256;

    // From the parameter "match".
    static tl::expected<Glob, Error> read(const Json& params);

    bool is_set() const { return pattern_.has_value(); }
    bool matches(std::string_view name) const;

private:
    std::optional<std::string> pattern_;
};

// A parameter that is one of some words, in any case: its index, or nothing if it is left out.
tl::expected<std::optional<size_t>, Error> read_choice(const Json& params, const char* key,
                                                       std::span<const std::string_view> words);
// A positive integer, cut to `most`.
tl::expected<size_t, Error> read_count(const Json& params, const char* key, size_t usual,
                                       size_t most);

// Negative, zero or positive. Numbers compare by value, so that "pw-9" comes before "pw-10".
int compare_naturally(std::string_view left, std::string_view right);

// What a row is filtered and sorted by, which costs far less than describing it.
struct RowFacts {
    std::string_view name;
    std::string_view peer;
    bfd::State state{};  // a PW or a circuit is only ever up or down
    defect::Findings findings;
    control::DefectBits defects = 0;
    control::WallTime since;
    uint32_t id = 0;
    uint32_t flaps = 0;
};

enum class SortKey : uint8_t { name, peer, state, since, id, flaps };

struct ListQuery {
    static tl::expected<ListQuery, Error> read(const Json& params, const config::Config& config,
                                               bool of_sessions);

    bool admits(const RowFacts& row) const;
    bool is_sorted() const { return sort || reverse; }

    std::optional<bfd::State> state;
    std::optional<std::string> peer;
    std::optional<defect::Defect> defect;
    std::optional<defect::Finding> cause;
    Glob glob;
    std::optional<SortKey> sort;
    bool reverse = false;
    size_t limit = 0;
    std::optional<uint64_t> cursor;
};

}  // namespace pwoam::api
