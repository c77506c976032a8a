// SPDX-License-Identifier: BSD-3-Clause
// One scrape: which series there are, read from the node in steps short enough for the slow path.
#pragma once

#include "api/metrics_table.hpp"
#include "control/node.hpp"

namespace pwoam::api {

struct ScrapeSource {
    control::Node& node;
    control::WallTime started;
    uint64_t configuration = 0;  // steps with each change, which may renumber PWs and peers
};

class Scrape {
public:
    explicit Scrape(const ScrapeSource& source) : source_(source) {}

    // Takes one step. The text is empty until all has been read, and absent at the end.
    std::optional<std::string> next();

private:
    using PwsByState = std::array<size_t, 4>;

    void begin();
    void read_some_pws();
    void add_pw_counts();

    const ScrapeSource& source_;
    std::optional<uint64_t> configuration_;
    size_t next_pw_ = 0;
    std::vector<PwsByState> by_peer_;
    bool all_read_ = false;
    MetricsTable table_;
};

}  // namespace pwoam::api
