// SPDX-License-Identifier: BSD-3-Clause
// Parsers for the kinds of value that several sections share.
#pragma once

#include <array>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "config/table.hpp"
#include "pwoam/limits.hpp"

namespace pwoam::config {

Parsed<bool> boolean(const Value& value);
// Printable text in any script.
Parsed<std::string> object_name(const Value& value);
Parsed<wire::MacAddress> mac_address(const Value& value);
// Unicast, IPv4 or IPv6.
Parsed<wire::IpAddress> ip_address(const Value& value);

// Two digits to a byte. The error never quotes the value.
Parsed<std::vector<uint8_t>> hex_bytes(const Value& value);

Parsed<Duration> duration_within(const Value& value, Duration least, Duration most);
Parsed<Interval> bfd_interval(const Value& value);

struct Period {
    Duration least;
    Duration most;

    Parsed<Duration> operator()(const Value& value) const {
        return duration_within(value, least, most);
    }
};

struct WholeSeconds {
    Duration least;
    Duration most;

    Parsed<std::chrono::seconds> operator()(const Value& value) const;
};

Parsed<int64_t> integer_within(const Value& value, int64_t least, int64_t most);
// The index of the word that the value spells, in any case.
Parsed<size_t> word_among(const Value& value, std::span<const std::string_view> words);

template <typename Type>
struct Integer {
    Type least = 0;
    Type most = std::numeric_limits<Type>::max();

    Parsed<Type> operator()(const Value& value) const {
        return integer_within(value, least, most).map([](int64_t number) {
            return static_cast<Type>(number);
        });
    }
};

inline constexpr Integer<uint32_t> label{limits::min_label, limits::max_label};
inline constexpr Integer<uint16_t> vlan_id{1, 4094};
inline constexpr Integer<uint32_t> nonzero_id{1};

// One of a fixed set of words.
template <typename Type>
class Choice {
public:
    Choice(std::initializer_list<std::pair<std::string_view, Type>> options) {
        for (const auto& [word, meaning] : options) {
            words_.push_back(word);
            meanings_.push_back(meaning);
        }
    }

    // For a type that has a name() function.
    template <size_t Count>
    explicit Choice(const std::array<Type, Count>& all) : meanings_(all.begin(), all.end()) {
        for (const Type meaning : all) {
            words_.push_back(name(meaning));
        }
    }

    Parsed<Type> operator()(const Value& value) const {
        return word_among(value, words_).map([this](size_t at) -> Type { return meanings_[at]; });
    }

private:
    std::vector<std::string_view> words_;
    std::vector<Type> meanings_;
};

// Reports each of the keys that is present, and not at fault already.
void refuse(Table& table, std::initializer_list<std::string_view> keys, std::string_view cause);

// The keys that every `bfd` table has.
void read_timers(Table& table, bfd::Timers& timers);

// Reports on `key` unless the two addresses are of one family.
bool check_same_family(Table& table, std::string_view key, const wire::IpAddress& address,
                       std::string_view other_key, const wire::IpAddress& other);

}  // namespace pwoam::config
