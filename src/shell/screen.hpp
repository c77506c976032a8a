// SPDX-License-Identifier: BSD-3-Clause
// The whole terminal, through ncurses, whose macros stay behind this header.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace pwoam::shell {

enum class Style { plain, heading, good, bad };

struct Piece {
    std::string text;  // printable
    Style style = Style::plain;
};
using ScreenLine = std::vector<Piece>;

class Screen {
public:
    enum class Input { nothing, resized, quit };

    // Whether input and output are a terminal that can move its cursor.
    static bool is_available();

    // Only if is_available(). The terminal is as before once this is gone.
    explicit Screen(bool colour);
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;
    ~Screen();

    static size_t width();
    static size_t height();
    // What does not fit is cut off.
    void draw(std::span<const ScreenLine> rows) const;
    // Waits for a tenth of a second at most.
    static Input wait();

private:
    bool colour_ = false;
};

}  // namespace pwoam::shell
