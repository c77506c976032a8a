// SPDX-License-Identifier: BSD-3-Clause
#include "decode/record.hpp"

#include <fmt/format.h>

#include <map>

#include "pwoam/signalling/binding.hpp"
#include "pwoam/text.hpp"

namespace pwoam::decode {
namespace {

template <typename Type>
Number bits_of(vccv::TypeSet<Type> types) {
    // Over L2TPv3 the V bit is signalled as 0x01 (RFC 5085 section 4).
    const bool v_bit =
        std::same_as<Type, vccv::Cc> && (types.bits & static_cast<uint8_t>(vccv::Cc::v_bit)) != 0;
    return hex(v_bit ? 1 : types.bits, 2);
}

bool is_blank(const Value& value) {
    const auto& content = value.content;
    if (const auto* flag = std::get_if<bool>(&content)) {
        return !*flag;
    }
    if (const auto* list = std::get_if<List>(&content)) {
        return list->empty();
    }
    const auto* text = std::get_if<std::string>(&content);
    return text != nullptr ? text->empty() : content.index() == 0;
}

std::string field_words(const Field& field) {
    std::string key(field.key.ends_with("_us") ? field.key.substr(0, field.key.size() - 3)
                                               : field.key);
    std::ranges::replace(key, '_', '-');
    if (std::holds_alternative<bool>(field.value.content)) {
        return key;
    }
    const bool speaks_for_itself = key == "message" || key == "state";
    return speaks_for_itself ? to_words(field.value) : key + ' ' + to_words(field.value);
}

std::string fields_words(const Fields& fields) {
    std::string text;
    for (const Field& field : fields) {
        if (field.in_text && !is_blank(field.value)) {
            const char* separator = field.key.ends_with("_names") ? " " : ", ";
            text += text.empty() ? "" : separator;
            text += field.key.ends_with("_names") ? '[' + to_words(field.value) + ']'
                                                  : field_words(field);
        }
    }
    return text;
}

std::string place_words(const Place& place) {
    if (place.frame == 0) {
        return "";
    }
    std::string text =
        fmt::format("{:5} {:11.6f} ", place.frame, static_cast<double>(place.time_ns) / 1e9);
    if (!place.labels.empty()) {
        text += fmt::format("label {} ", fmt::join(place.labels, "/"));
    }
    if (place.session) {
        text += fmt::format("session {} ", *place.session);
    }
    if (!place.pw.empty()) {
        text += fmt::format("({}) ", place.pw);
    }
    if (place.channel) {
        text += fmt::format("cc {} ", name(*place.channel));
    }
    if (place.source) {
        text += fmt::format("{} > {} ", to_string(*place.source), to_string(*place.destination));
    }
    return text;
}

}  // namespace

Value::Value() = default;
Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

Value::Value(uint64_t number) : content(Number{number}) {}
Value::Value(bool flag) : content(flag) {}
Value::Value(Number number) : content(std::move(number)) {}
Value::Value(std::string text) : content(std::move(text)) {}
Value::Value(std::string_view text) : content(std::string(text)) {}
Value::Value(const char* text) : content(std::string(text)) {}
Value::Value(const wire::IpAddress& address) : content(to_string(address)) {}
Value::Value(List list) : content(std::move(list)) {}
Value::Value(Fields fields) : content(std::move(fields)) {}
Value::Value(vccv::Capabilities capabilities)
    : content(Fields{{"cc", bits_of(capabilities.cc)},
                     {"cc_names", list_of(names(capabilities.cc))},
                     {"cv", bits_of(capabilities.cv)},
                     {"cv_names", list_of(names(capabilities.cv))}}) {}

Number hex(uint64_t value, int digits) {
    return {value, fmt::format("0x{:0{}x}", value, std::max(digits, 1))};
}

Number named(uint64_t value, std::string_view meaning) {
    return {value, meaning.empty() ? "" : fmt::format("{} ({})", value, meaning)};
}

Number interval(Interval value) {
    return {value.count(), value.count() == 0 ? "0" : format_duration(value)};
}

Number pw_type(uint16_t type) {
    // RFC 4446 section 3.2.
    static const std::map<uint16_t, std::string_view> names{{0x01, "Frame Relay DLCI"},
                                                            {0x02, "ATM AAL5 SDU"},
                                                            {0x03, "ATM port"},
                                                            {0x04, "Ethernet tagged"},
                                                            {0x05, "Ethernet"},
                                                            {0x06, "HDLC"},
                                                            {0x07, "PPP"},
                                                            {0x09, "ATM N-to-1 VCC"},
                                                            {0x0a, "ATM N-to-1 VPC"},
                                                            {0x0b, "IP"},
                                                            {0x0c, "ATM 1-to-1 VCC"},
                                                            {0x0d, "ATM 1-to-1 VPC"},
                                                            {0x0e, "ATM AAL5 PDU"},
                                                            {0x0f, "Frame Relay port"},
                                                            {0x19, "Frame Relay DLCI"}};
    const auto found = names.find(type);
    return named(type, found == names.end() ? "" : found->second);
}

Number pw_status(uint32_t bits) {
    return {bits, fmt::format("{:#x} ({})", bits, signalling::describe_status(bits))};
}

std::string hex_string(wire::Bytes bytes) {
    return fmt::format("{:02x}", fmt::join(bytes, ""));
}

Record error(std::string message) {
    return {"error", {{"message", std::move(message)}}};
}

std::string to_words(const Value& value) {
    const auto& content = value.content;
    if (const auto* number = std::get_if<Number>(&content)) {
        return number->text.empty() ? std::to_string(number->value) : number->text;
    }
    if (const auto* text = std::get_if<std::string>(&content)) {
        return *text;
    }
    if (const auto* fields = std::get_if<Fields>(&content)) {
        return '(' + fields_words(*fields) + ')';
    }
    if (const auto* list = std::get_if<List>(&content)) {
        std::string text;
        for (const Value& item : *list) {
            text += (text.empty() ? "" : " ") + to_words(item);
        }
        return text;
    }
    const auto* flag = std::get_if<bool>(&content);
    if (flag == nullptr) {
        return "none";
    }
    return *flag ? "yes" : "no";
}

std::string to_text(const Place& place, const Record& record) {
    std::string text;
    for (const std::string& line : record.lines) {
        text += printable(line) + '\n';
    }
    if (!text.empty()) {
        return text;
    }
    text = fmt::format("{}{}: {}", place_words(place), record.kind, fields_words(record.fields));
    for (const std::string& note : place.notes) {
        text += " [" + note + ']';
    }
    return printable(text) + '\n';
}

}  // namespace pwoam::decode
