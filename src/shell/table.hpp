// SPDX-License-Identifier: BSD-3-Clause
// Aligned columns, printed a batch of rows at a time.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pwoam::shell {

using Row = std::vector<std::string>;

struct Column {
    enum Align { left, right };

    std::string_view title;
    Align align = left;
    size_t least_width = 0;
    // A long cell goes on in further lines: at `least_width`, or in the last column at the edge of
    // the screen.
    bool folds = false;
};

class Table {
public:
    explicit Table(std::vector<Column> columns);

    // The rows as printable lines, under the titles (if any) the first time. No cell is ever cut:
    // a column widens when a later batch needs it.
    std::string format(std::vector<Row> rows);

private:
    // The lines of a row whose cells are printable.
    std::vector<Row> unfold(const Row& row) const;
    std::string line_of(const Row& cells) const;

    std::vector<Column> columns_;
    std::vector<size_t> widths_;
    bool titles_due_ = false;
};

// In columns of a terminal. `text` is printable.
size_t display_width(std::string_view text);

// Lines of at most `width` columns, broken at spaces, or else within a word. `text` is printable.
std::vector<std::string> fold(std::string_view text, size_t width);

// Folds `text` so that, starting at column `indent`, it stays within 80 columns.
std::string wrap(std::string_view text, size_t indent);

}  // namespace pwoam::shell
