// SPDX-License-Identifier: BSD-3-Clause
// What the decoder found, in one form from which both the text and the JSON are printed.
#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "pwoam/time.hpp"
#include "pwoam/vccv/capabilities.hpp"
#include "pwoam/wire/address.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::decode {

struct Value;
struct Field;
using List = std::vector<Value>;
using Fields = std::vector<Field>;

// A number in JSON, and words in text.
struct Number {
    uint64_t value = 0;
    std::string text;
};

struct Value {
    // Not inline, because the variant's code would be repeated for every field.
    Value();
    Value(const Value& other);
    Value(Value&& other) noexcept;
    Value& operator=(const Value& other);
    Value& operator=(Value&& other) noexcept;
    ~Value();

    template <std::integral Integer>
    Value(Integer number) : Value(static_cast<uint64_t>(number)) {}
    Value(uint64_t number);
    Value(bool flag);
    template <typename Inner>
    Value(const std::optional<Inner>& maybe) : Value(maybe ? Value(*maybe) : Value()) {}
    Value(Number number);
    Value(std::string text);
    Value(std::string_view text);
    Value(const char* text);
    Value(const wire::IpAddress& address);
    Value(vccv::Capabilities capabilities);
    Value(List list);
    Value(Fields fields);

    std::variant<std::monostate, bool, Number, std::string, List, Fields> content;
};

struct Field {
    std::string_view key;
    Value value;
    bool in_text = true;  // not if another field says the same in words
};

Number hex(uint64_t value, int digits = 0);
// "3 (the peer is the egress for the FEC)".
Number named(uint64_t value, std::string_view meaning);
Number interval(Interval value);
Number pw_type(uint16_t type);
Number pw_status(uint32_t bits);
std::string hex_string(wire::Bytes bytes);

template <typename Range>
List list_of(const Range& items) {
    return List(items.begin(), items.end());
}

// Where a message was found.
struct Place {
    uint64_t frame = 0;                     // from 1; zero in a summary
    int64_t time_ns = 0;                    // since the first frame
    std::optional<wire::IpAddress> source;  // of the innermost IP header
    std::optional<wire::IpAddress> destination;
    std::vector<uint32_t> labels;
    std::optional<uint32_t> session;
    std::optional<vccv::Cc> channel;
    std::string pw;
    std::vector<std::string> notes;  // what was assumed, and what is amiss
};

struct Record {
    std::string_view kind;
    Fields fields;
    std::vector<std::string> lines;  // if there are any, the text shows them instead of the fields
};

using Sink = std::function<void(const Place&, const Record&)>;

Record error(std::string message);

// Leaves out what is null, false or empty. The result is not yet safe to print.
std::string to_words(const Value& value);

// Both end in a newline, and are safe to print.
std::string to_text(const Place& place, const Record& record);
std::string to_json(const Place& place, const Record& record);

}  // namespace pwoam::decode
