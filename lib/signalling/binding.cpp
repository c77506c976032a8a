// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/signalling/binding.hpp"

namespace pwoam::signalling {

std::string describe_status(uint32_t bits) {
    constexpr std::array by_bit{"not forwarding",      "AC receive fault",   "AC transmit fault",
                                "PSN receive fault",   "PSN transmit fault", "standby",
                                "switchover requested"};
    std::string text;
    for (size_t bit = 0; bit < by_bit.size(); ++bit) {
        if ((bits >> bit & 1) != 0) {
            text.append(text.empty() ? "" : ", ").append(by_bit[bit]);
        }
    }
    if (text.empty()) {
        return bits == 0 ? "forwarding" : "unknown status";
    }
    return text;
}

std::string_view name(Sublayer sublayer) {
    constexpr std::array names{"none", "default", "atm"};
    const auto value = static_cast<size_t>(sublayer);
    return value < names.size() ? names[value] : "unknown";
}

}  // namespace pwoam::signalling
