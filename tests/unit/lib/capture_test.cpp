// SPDX-License-Identifier: BSD-3-Clause
// Real routers' BFD packets must parse to the values that tshark shows.
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <pcap/pcap.h>

#include <cstdio>
#include <filesystem>
#include <iterator>
#include <sstream>

#include "engine/classifier.hpp"

namespace pwoam::engine {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view fields =
    "frame.number ip.src ipv6.src ip.dst ipv6.dst ip.ttl ipv6.hlim udp.srcport udp.dstport "
    "bfd.diag bfd.sta bfd.flags.p bfd.flags.f bfd.flags.c bfd.flags.a bfd.flags.d "
    "bfd.detect_time_multiplier bfd.message_length bfd.my_discriminator bfd.your_discriminator "
    "bfd.desired_min_tx_interval bfd.required_min_rx_interval bfd.required_min_echo_interval";

std::vector<std::string> words_of(const std::string& text) {
    std::istringstream stream(text);
    return {std::istream_iterator<std::string>(stream), {}};
}

// One line for each BFD packet, without the fields of the other IP version.
std::vector<std::string> read_with_tshark(const fs::path& file) {
    const std::string command = fmt::format("tshark -n -r - -Y bfd -T fields -e {} <\"$CAPTURE\"",
                                            fmt::join(words_of(std::string(fields)), " -e "));
    setenv("CAPTURE", file.c_str(), 1);  // spares quoting the path
    const std::unique_ptr<FILE, int (*)(FILE*)> output(popen(command.c_str(), "r"), pclose);
    std::vector<std::string> lines;
    std::array<char, 1024> line{};
    while (output && fgets(line.data(), line.size(), output.get()) != nullptr) {
        lines.push_back(fmt::format("{}", fmt::join(words_of(line.data()), " ")));
    }
    return lines;
}

bool is_bfd(const wire::UdpDatagram& udp) {
    constexpr uint16_t reflector_port = 7784;
    return udp.destination_port == bfd::single_hop_port ||
           udp.destination_port == bfd::multihop_port || udp.source_port == reflector_port;
}

// In tshark's notation. Empty if the frame is not valid BFD.
std::string describe(const Classifier& classifier, const Frame& frame) {
    const Classified found = classifier.classify(frame);
    wire::IpPacket ip{};
    wire::UdpDatagram udp{};
    bfd::Packet packet;
    if (found.kind != Classified::Kind::plain_ip ||
        wire::parse_ip(frame.bytes().subspan(found.offset), ip) != Drop::none ||
        ip.protocol != wire::protocol::udp || wire::parse_udp(ip, udp) != Drop::none ||
        !is_bfd(udp) || bfd::parse(udp.payload, packet) != Drop::none) {
        return {};
    }
    return fmt::format(
        "{} {} {} {} {} {:#04x} {:#04x} {:d} {:d} {:d} {:d} {:d} {} {} {:#010x} {:#010x} {} {} {}",
        to_string(ip.source()), to_string(ip.destination()), ip.ttl, udp.source_port,
        udp.destination_port, static_cast<int>(packet.diagnostic), static_cast<int>(packet.state),
        packet.poll, packet.final, packet.control_plane_independent, packet.authenticated,
        packet.demand, packet.timers.multiplier, packet.length, packet.my_discriminator,
        packet.your_discriminator, packet.timers.desired_tx.count(),
        packet.timers.required_rx.count(), packet.required_echo_rx.count());
}

std::vector<std::string> read_with_pwoam(const fs::path& file) {
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> capture(
        pcap_open_offline(file.c_str(), error.data()), pcap_close);
    if (!capture) {
        throw std::runtime_error(error.data());
    }
    Classifier classifier;
    classifier.set_port(0, {.point_to_point = true});
    std::vector<std::string> lines;
    pcap_pkthdr* header = nullptr;
    const uint8_t* data = nullptr;
    for (int number = 1; pcap_next_ex(capture.get(), &header, &data) == 1; ++number) {
        std::vector<uint8_t> octets(data, data + header->caplen);
        const std::string line =
            describe(classifier, {octets.data(), static_cast<uint16_t>(octets.size())});
        if (!line.empty()) {
            lines.push_back(fmt::format("{} {}", number, line));
        }
    }
    return lines;
}

TEST(Captures, BfdParsesToWhatTsharkShows) {
    const fs::path folder = fs::path(PWOAM_SOURCE_DIR) / "../shared/captures";
    if (!fs::is_directory(folder)) {
        GTEST_SKIP() << "there is no folder " << folder;
    }
    if (std::system("command -v tshark >/dev/null") != 0) {
        GTEST_SKIP() << "tshark is not installed";
    }
    size_t compared = 0;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        const fs::path& file = entry.path();
        if (file.filename().string().find("bfd") != std::string::npos) {
            const std::vector<std::string> expected = read_with_tshark(file);
            EXPECT_FALSE(expected.empty()) << file;
            EXPECT_EQ(read_with_pwoam(file), expected) << file;
            compared += expected.size();
        }
    }
    EXPECT_GT(compared, 0U);
}

}  // namespace
}  // namespace pwoam::engine
