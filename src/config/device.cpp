// SPDX-License-Identifier: BSD-3-Clause
#include "config/device.hpp"

#include <fmt/format.h>
#include <net/if.h>
#include <sys/un.h>

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

using Kind = Device::Kind;

// These would end a value in DPDK's device arguments.
constexpr std::string_view argument_separators = ",=";

Parsed<Device> linux_device(std::string_view name) {
    if (name.empty() || name.size() >= IFNAMSIZ || name.find_first_of("/: ") != name.npos ||
        name.find_first_of(argument_separators) != name.npos) {
        return tl::unexpected(fmt::format(
            "\"{}\" is not an interface name: 1 to {} bytes, with no space and none of / : , =",
            name, IFNAMSIZ - 1));
    }
    return Device{Kind::linux_interface, std::string(name)};
}

Parsed<Device> memif_device(std::string_view text, const std::string& config_file) {
    const size_t comma = text.rfind(',');
    std::string role = lower_case(text.substr(comma + 1));
    std::erase(role, ' ');
    if (comma == text.npos || comma == 0 || (role != "server" && role != "client")) {
        return tl::unexpected<std::string>(
            R"(expected "memif:PATH,server" or "memif:PATH,client")");
    }
    std::error_code failure;
    const auto written = std::filesystem::path(config_file).parent_path() / text.substr(0, comma);
    const std::string path = std::filesystem::absolute(written, failure).lexically_normal();
    if (failure) {
        return tl::unexpected<std::string>("cannot find the current folder: " + failure.message());
    }
    if (path.size() >= sizeof(sockaddr_un::sun_path)) {
        return tl::unexpected(fmt::format("the socket path \"{}\" is longer than {} bytes", path,
                                          sizeof(sockaddr_un::sun_path) - 1));
    }
    if (path.find_first_of(argument_separators) != path.npos) {
        return tl::unexpected(fmt::format("the socket path \"{}\" cannot hold , or =", path));
    }
    return Device{role == "server" ? Kind::memif_server : Kind::memif_client, path};
}

// lspci leaves out domain 0, and domains behind a VMD controller have five digits.
std::optional<std::string> pci_address(std::string_view text) {
    std::string address = lower_case(text);
    if (std::ranges::count(address, ':') == 1) {
        address.insert(0, "0000:");
    }
    std::string shape = address;
    std::ranges::replace_if(shape, [](unsigned char c) { return std::isxdigit(c) != 0; }, '0');
    if (shape != "0000:00:00.0" && shape != "00000:00:00.0") {
        return std::nullopt;
    }
    const bool slot_fits = address[address.size() - 4] <= '1';
    const bool function_fits = address.back() <= '7';
    return slot_fits && function_fits ? std::optional(address) : std::nullopt;
}

}  // namespace

Parsed<Device> parse_device(const Value& value, const std::string& config_file) {
    const std::string_view text = value.text;
    if (printable(text) != text) {
        return tl::unexpected(fmt::format("\"{}\" holds a control character", text));
    }
    const size_t form_size = text.find(':') + 1;
    const std::string form = lower_case(text.substr(0, form_size));
    const std::string_view rest = text.substr(form_size);
    if (form == "linux:") {
        return linux_device(rest);
    }
    if (form == "memif:") {
        return memif_device(rest, config_file);
    }
    if (form == "vdev:" && !rest.empty()) {
        return Device{Kind::vdev, std::string(rest)};
    }
    if (lower_case(text) == "loopback") {
        return Device{Kind::loopback};
    }
    if (const auto address = pci_address(text)) {
        return Device{Kind::pci, *address};
    }
    return wrong_type(value, R"("linux:NAME", a PCI address such as "0000:3b:00.0", )"
                             R"("memif:PATH,server", "memif:PATH,client", "loopback" or )"
                             R"("vdev:DEVICE")");
}

std::optional<std::string> exclusive_resource(const Device& device) {
    switch (device.kind) {
        case Kind::loopback:
            return std::nullopt;
        case Kind::memif_server:
        case Kind::memif_client:
            return "memif:" + device.target;
        case Kind::vdev:
            return "vdev:" + device.target.substr(0, device.target.find(','));
        default:
            return to_string(device);
    }
}

}  // namespace pwoam::config
