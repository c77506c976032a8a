// SPDX-License-Identifier: BSD-3-Clause
// The samples of one scrape, and their text. prometheus-cpp's own sample takes several hundred
// bytes, so only those about to be sent are put in that form.
#pragma once

#include <prometheus/client_metric.h>

#include <deque>
#include <optional>
#include <string_view>

namespace pwoam::api {

class MetricsTable {
public:
    using Labels = std::vector<prometheus::ClientMetric::Label>;

    // Both are literals. A name that ends in "_total" is a counter's, and any other a gauge's.
    struct Family {
        std::string_view name;
        std::string_view help;
    };

    // Begins the samples that have these labels.
    MetricsTable& row(Labels labels = {});

    template <typename Number>
    MetricsTable& add(const Family& family, Number value) {
        samples_of(family).push_back({&rows_.back(), static_cast<double>(value)});
        return *this;
    }

    // Removes a few hundred samples and gives their text, or nothing once there are none.
    std::optional<std::string> take_text();

private:
    struct Sample {
        const Labels* labels;
        double value;
    };
    struct Column {
        Family family;
        std::deque<Sample> samples;
        bool begun = false;
    };

    std::deque<Sample>& samples_of(const Family& family);

    std::deque<Labels> rows_;
    std::deque<Column> columns_;
};

}  // namespace pwoam::api
