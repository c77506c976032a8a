// SPDX-License-Identifier: BSD-3-Clause
#include <nlohmann/json.hpp>

#include "decode/record.hpp"

namespace pwoam::decode {
namespace {

using Json = nlohmann::ordered_json;

Json convert(const Value& value);

void add(Json& object, const Fields& fields) {
    for (const Field& field : fields) {
        object[std::string(field.key)] = convert(field.value);
    }
}

Json convert(const Value& value) {
    Json result;
    if (const auto* flag = std::get_if<bool>(&value.content)) {
        result = *flag;
    } else if (const auto* number = std::get_if<Number>(&value.content)) {
        result = number->value;
    } else if (const auto* text = std::get_if<std::string>(&value.content)) {
        result = *text;
    } else if (const auto* list = std::get_if<List>(&value.content)) {
        result = Json::array();
        for (const Value& item : *list) {
            result.push_back(convert(item));
        }
    } else if (const auto* fields = std::get_if<Fields>(&value.content)) {
        result = Json::object();
        add(result, *fields);
    }
    return result;
}

}  // namespace

std::string to_json(const Place& place, const Record& record) {
    Json object;
    add(object, {{"kind", record.kind}, {"frame", place.frame == 0 ? Value() : place.frame}});
    if (place.frame != 0) {
        object["time_s"] = static_cast<double>(place.time_ns) / 1e9;
        add(object, {{"source", place.source},
                     {"destination", place.destination},
                     {"labels", list_of(place.labels)},
                     {"session", place.session},
                     {"cc", place.channel ? name(*place.channel) : Value()},
                     {"pw", place.pw.empty() ? Value() : place.pw},
                     {"notes", list_of(place.notes)}});
    }
    add(object, record.fields);
    // In ASCII, because a terminal may obey the control characters from U+007F to U+009F.
    return object.dump(-1, ' ', true, Json::error_handler_t::replace) + '\n';
}

}  // namespace pwoam::decode
