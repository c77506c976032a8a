// SPDX-License-Identifier: BSD-3-Clause
#include "api/metrics_table.hpp"

#include <prometheus/text_serializer.h>

#include <algorithm>

namespace pwoam::api {
namespace {

constexpr size_t samples_in_a_piece = 256;

}  // namespace

MetricsTable& MetricsTable::row(Labels labels) {
    rows_.push_back(std::move(labels));
    return *this;
}

std::deque<MetricsTable::Sample>& MetricsTable::samples_of(const Family& family) {
    const auto found = std::find_if(columns_.rbegin(), columns_.rend(), [&](const Column& column) {
        return column.family.name == family.name;
    });
    return (found != columns_.rend() ? *found : columns_.emplace_back(Column{family})).samples;
}

std::optional<std::string> MetricsTable::take_text() {
    if (columns_.empty()) {
        return std::nullopt;
    }
    Column& column = columns_.front();
    using Type = prometheus::MetricType;
    std::vector<prometheus::MetricFamily> piece{
        {.name = std::string(column.family.name),
         .help = std::string(column.family.help),
         .type = column.family.name.ends_with("_total") ? Type::Counter : Type::Gauge}};
    auto& metrics = piece.front().metric;
    while (!column.samples.empty() && metrics.size() < samples_in_a_piece) {
        const Sample sample = column.samples.front();
        metrics.push_back(
            {.label = *sample.labels, .counter = {sample.value}, .gauge = {sample.value}});
        column.samples.pop_front();
    }
    std::string text = prometheus::TextSerializer().Serialize(piece);
    if (column.begun) {
        // HELP and TYPE may come only once.
        text.erase(0, text.find('\n', text.find('\n') + 1) + 1);
    }
    column.begun = true;
    if (column.samples.empty()) {
        columns_.pop_front();
    }
    return text;
}

}  // namespace pwoam::api
