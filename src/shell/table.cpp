// SPDX-License-Identifier: BSD-3-Clause
#include "shell/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "pwoam/text.hpp"

namespace pwoam::shell {
namespace {

constexpr size_t screen_width = 80;

// fmt knows how wide characters are, and tells it through the padding that it adds.
size_t display_width(std::string_view text) {
    const size_t padding = fmt::formatted_size("{:{}}", text, text.size()) - text.size();
    return text.size() - padding;
}

}  // namespace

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
            widths_[i] = std::max(widths_[i], display_width(row[i]));
        }
    }
    std::string text;
    for (const Row& row : rows) {
        std::string line;
        for (size_t i = 0; i < row.size(); ++i) {
            const std::string padding(widths_[i] - display_width(row[i]), ' ');
            line += columns_[i].align == Column::left ? row[i] + padding : padding + row[i];
            line += "  ";
        }
        line.erase(line.find_last_not_of(' ') + 1);
        text += line + '\n';
    }
    return text;
}

std::string wrap(std::string_view text, size_t indent) {
    std::string result;
    size_t column = indent;
    while (!text.empty()) {
        const std::string_view word = text.substr(0, text.find(' '));
        text.remove_prefix(std::min(word.size() + 1, text.size()));
        if (column > indent && column + 1 + display_width(word) > screen_width) {
            result += '\n' + std::string(indent, ' ');
            column = indent;
        } else if (column > indent) {
            result += ' ';
            ++column;
        }
        result += word;
        column += display_width(word);
    }
    return result;
}

}  // namespace pwoam::shell
