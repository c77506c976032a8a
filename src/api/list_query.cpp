// SPDX-License-Identifier: BSD-3-Clause
#include "api/list_query.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <clocale>
#include <nlohmann/json.hpp>

#include "api/methods.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using Checked = tl::expected<void, Error>;

// A page is built on the control thread, which must get back to the workers' reports soon.
constexpr size_t default_page_size = 250;
constexpr size_t max_page_size = 1000;

bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

// Takes the digits off the front of `text`, and returns them without leading zeros.
std::string_view take_number(std::string_view& text) {
    size_t end = 0;
    while (end < text.size() && is_digit(text[end])) {
        ++end;
    }
    std::string_view digits = text.substr(0, end);
    text.remove_prefix(end);
    while (!digits.empty() && digits.front() == '0') {
        digits.remove_prefix(1);
    }
    return digits;
}

Checked read_state(const Json& params, bool of_sessions, ListQuery& query) {
    using enum bfd::State;
    constexpr std::array states{up, down, init, admin_down};
    std::vector<std::string_view> names;
    for (const bfd::State state : std::span(states).first(of_sessions ? 4 : 2)) {
        names.push_back(name(state));
    }
    return read_choice(params, "state", names).map([&](std::optional<size_t> index) {
        query.state = index ? std::optional(states[*index]) : std::nullopt;
    });
}

Checked read_peer(const Json& params, const config::Config& config, ListQuery& query) {
    const Json peer = params.value("peer", Json());
    if (peer.is_null()) {
        return {};
    }
    if (!peer.is_string()) {
        return bad_params(R"("peer" must be a string)");
    }
    const auto& text = peer.get_ref<const std::string&>();
    if (std::ranges::find(config.peers, text, &config::Peer::name) == config.peers.end()) {
        return not_found(fmt::format("no peer named '{}'", text));
    }
    query.peer = text;
    return {};
}

Checked read_defect(const Json& params, ListQuery& query) {
    const Json given = params.value("defect", Json());
    if (given.is_null()) {
        return {};
    }
    const std::string word = given.is_string() ? lower_case(given.get<std::string>()) : "";
    std::vector<std::string_view> known;
    for (const defect::Defect defect : defect::all_defects) {
        if (known.emplace_back(name(defect)) == word) {
            query.defect = defect;
            return {};
        }
    }
    for (size_t index = 0; index < defect::finding_count; ++index) {
        const auto cause = static_cast<defect::Finding>(index);
        if (!is_up(cause) && known.emplace_back(meaning_of(cause).name) == word) {
            query.cause = cause;
            return {};
        }
    }
    const auto nearest = nearest_word(word, known);
    return bad_params(fmt::format(R"("defect" must be {}, or the name of a cause{})",
                                  fmt::join(std::span(known).first(4), ", "),
                                  nearest ? fmt::format("; did you mean '{}'?", *nearest) : ""));
}

Checked read_order(const Json& params, ListQuery& query) {
    const Json reverse = params.value("reverse", Json(false));
    if (!reverse.is_boolean()) {
        return bad_params(R"("reverse" must be true or false)");
    }
    query.reverse = reverse.get<bool>();
    constexpr std::array<std::string_view, 6> keys{"name", "peer", "state", "since", "id", "flaps"};
    return read_choice(params, "sort", keys).map([&](std::optional<size_t> index) {
        query.sort = index ? std::optional(static_cast<SortKey>(*index)) : std::nullopt;
    });
}

Checked read_page(const Json& params, ListQuery& query) {
    if (const Json cursor = params.value("cursor", Json()); cursor.is_number_unsigned()) {
        query.cursor = cursor.get<uint64_t>();
    } else if (!cursor.is_null()) {
        return bad_params(R"("cursor" must be the "next" of an earlier page)");
    }
    return read_count(params, "limit", default_page_size, max_page_size).map([&](size_t limit) {
        query.limit = limit;
    });
}

}  // namespace

tl::expected<Glob, Error> Glob::read(const Json& params) {
    Glob glob;
    const Json match = params.value("match", Json());
    if (match.is_null()) {
        return glob;
    }
    if (!match.is_string() || match.get<std::string>().size() > longest ||
        match.get<std::string>().find('\0') != std::string::npos) {
        return bad_params(fmt::format(R"("match" must be a pattern of at most {} bytes)", longest));
    }
    glob.pattern_ = match.get<std::string>();
    return glob;
}

bool Glob::matches(std::string_view name) const {
    if (!pattern_) {
        return true;
    }
    const std::string text(name);
    if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) {
        return fnmatch(pattern_->c_str(), text.c_str(), 0) == 0;
    }
    // Slower, but `?` and `[...]` then stand for a character of any script.
    static auto* const utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    auto* const before = uselocale(utf8);
    const bool matched = fnmatch(pattern_->c_str(), text.c_str(), 0) == 0;
    uselocale(before);
    return matched;
}

tl::expected<std::optional<size_t>, Error> read_choice(const Json& params, const char* key,
                                                       std::span<const std::string_view> words) {
    const Json given = params.value(key, Json());
    if (given.is_null()) {
        return std::nullopt;
    }
    const std::string word = given.is_string() ? lower_case(given.get<std::string>()) : "";
    if (const auto whole = std::ranges::find(words, word); whole != words.end()) {
        return static_cast<size_t>(whole - words.begin());
    }
    const auto is_cut = [&](std::string_view each) { return each.starts_with(word); };
    if (std::ranges::count_if(words, is_cut) == 1) {
        return static_cast<size_t>(std::ranges::find_if(words, is_cut) - words.begin());
    }
    return bad_params(fmt::format(R"("{}" must be {} or {})", key,
                                  fmt::join(words.first(words.size() - 1), ", "), words.back()));
}

tl::expected<size_t, Error> read_count(const Json& params, const char* key, size_t usual,
                                       size_t most) {
    const Json count = params.value(key, Json());
    if (count.is_null()) {
        return usual;
    }
    if (!count.is_number_unsigned() || count == 0) {
        return bad_params(fmt::format(R"("{}" must be a positive integer)", key));
    }
    return std::min(count.get<size_t>(), most);
}

int compare_naturally(std::string_view left, std::string_view right) {
    // The PWs of one peer share its name.
    if (left.data() == right.data() && left.size() == right.size()) {
        return 0;
    }
    std::string_view a = left;
    std::string_view b = right;
    while (!a.empty() && !b.empty()) {
        if (is_digit(a.front()) && is_digit(b.front())) {
            const std::string_view x = take_number(a);
            const std::string_view y = take_number(b);
            if (x.size() != y.size()) {
                return x.size() < y.size() ? -1 : 1;
            }
            if (const int order = x.compare(y); order != 0) {
                return order;
            }
        } else if (a.front() != b.front()) {
            return a.compare(b);
        } else {
            a.remove_prefix(1);
            b.remove_prefix(1);
        }
    }
    return a.empty() && b.empty() ? left.compare(right) : a.compare(b);
}

tl::expected<ListQuery, Error> ListQuery::read(const Json& params, const config::Config& config,
                                               bool of_sessions) {
    ListQuery query;
    return read_page(params, query)
        .and_then([&] { return read_state(params, of_sessions, query); })
        .and_then([&] { return read_peer(params, config, query); })
        .and_then([&] { return read_defect(params, query); })
        .and_then([&] { return read_order(params, query); })
        .and_then([&] { return Glob::read(params); })
        .map([&](Glob glob) {
            query.glob = std::move(glob);
            return query;
        });
}

bool ListQuery::admits(const RowFacts& row) const {
    return (!state || row.state == *state) && (!peer || row.peer == *peer) &&
           (!defect || (row.defects & control::bit_of(*defect)) != 0) &&
           (!cause || row.findings.has(*cause)) && glob.matches(row.name);
}

}  // namespace pwoam::api
