// SPDX-License-Identifier: BSD-3-Clause
#include "shell/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "pwoam/text.hpp"

namespace pwoam::shell {
namespace {

constexpr size_t screen_width = 80;
constexpr size_t narrowest_fold = 20;

// The size of the longest start of `text` that fits in `width` columns; at least one character.
size_t bytes_within(std::string_view text, size_t width) {
    size_t size = 0;
    for (size_t used = 0; size < text.size();) {
        size_t end = size + 1;
        while (end < text.size() && (static_cast<unsigned char>(text[end]) & 0xc0) == 0x80) {
            ++end;
        }
        used += display_width(text.substr(size, end - size));
        if (used > width && size > 0) {
            break;
        }
        size = end;
    }
    return size;
}

}  // namespace

// fmt knows how wide characters are, and tells it through the padding that it adds.
size_t display_width(std::string_view text) {
    const size_t padding = fmt::formatted_size("{:{}}", text, text.size()) - text.size();
    return text.size() - padding;
}

Table::Table(std::vector<Column> columns)
    : columns_(std::move(columns)),
      widths_(columns_.size()),
      titles_due_(std::ranges::any_of(columns_, [](auto& each) { return !each.title.empty(); })) {}

std::string Table::format(std::vector<Row> rows) {
    if (titles_due_ && !rows.empty()) {
        Row titles;
        for (const Column& column : columns_) {
            titles.emplace_back(column.title);
        }
        rows.insert(rows.begin(), std::move(titles));
        titles_due_ = false;
    }
    for (Row& row : rows) {
        row.resize(columns_.size());
        for (size_t i = 0; i < row.size(); ++i) {
            row[i] = printable(row[i]);
            const size_t needed = columns_[i].folds ? 0 : display_width(row[i]);
            widths_[i] = std::max({widths_[i], columns_[i].least_width, needed});
        }
    }
    if (!columns_.empty() && columns_.back().folds) {
        const size_t used =
            std::reduce(widths_.begin(), widths_.end() - 1, 2 * (widths_.size() - 1));
        widths_.back() = screen_width - std::min(used, screen_width - narrowest_fold);
    }
    std::string text;
    for (const Row& row : rows) {
        for (const Row& cells : unfold(row)) {
            text += line_of(cells);
        }
    }
    return text;
}

std::vector<Row> Table::unfold(const Row& row) const {
    std::vector<Row> lines;
    for (size_t i = 0; i < row.size(); ++i) {
        Row parts = columns_[i].folds ? fold(row[i], widths_[i]) : Row{row[i]};
        lines.resize(std::max(lines.size(), parts.size()), Row(row.size()));
        for (size_t line = 0; line < parts.size(); ++line) {
            lines[line][i] = std::move(parts[line]);
        }
    }
    return lines;
}

std::string Table::line_of(const Row& cells) const {
    std::string line;
    for (size_t i = 0; i < cells.size(); ++i) {
        const std::string padding(widths_[i] - std::min(widths_[i], display_width(cells[i])), ' ');
        line += columns_[i].align == Column::left ? cells[i] + padding : padding + cells[i];
        line += "  ";
    }
    line.erase(line.find_last_not_of(' ') + 1);
    return line + '\n';
}

std::vector<std::string> fold(std::string_view text, size_t width) {
    std::vector<std::string> lines;
    do {
        const size_t fitting = bytes_within(text, width);
        const size_t space = fitting == text.size() ? text.npos : text.rfind(' ', fitting);
        lines.emplace_back(text.substr(0, std::min(space, fitting)));
        text.remove_prefix(space == text.npos ? fitting : space + 1);
    } while (!text.empty());
    return lines;
}

std::string wrap(std::string_view text, size_t indent) {
    return fmt::to_string(
        fmt::join(fold(text, screen_width - indent), '\n' + std::string(indent, ' ')));
}

}  // namespace pwoam::shell
