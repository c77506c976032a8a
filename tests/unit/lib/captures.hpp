// SPDX-License-Identifier: BSD-3-Clause
// Comparing how we read real routers' captures with how tshark does.
#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <pcap/pcap.h>

#include <array>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <iterator>
#include <span>
#include <sstream>

namespace pwoam::test {

class Captures : public testing::Test {
protected:
    // A frame's fields in tshark's notation, without the first; empty to leave the frame out.
    using Describe = std::function<std::string(std::span<uint8_t>)>;

    void SetUp() override {
        if (!std::filesystem::is_directory(folder_)) {
            GTEST_SKIP() << "there is no folder " << folder_;
        }
        // NOLINTNEXTLINE(bugprone-command-processor): the command is our own text
        if (std::system("command -v tshark >/dev/null") != 0) {
            GTEST_SKIP() << "tshark is not installed";
        }
    }

    // For each file whose name holds `part_of_name`. The first of `fields` is frame.number.
    void expect_as_tshark(std::string_view part_of_name, std::string_view filter,
                          std::string_view fields, const Describe& describe) const {
        size_t compared = 0;
        for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
            const Path& file = entry.path();
            if (file.filename().string().find(part_of_name) != std::string::npos) {
                const Lines expected = read_with_tshark(file, filter, fields);
                EXPECT_FALSE(expected.empty()) << file;
                EXPECT_EQ(read_with_pwoam(file, describe), expected) << file;
                compared += expected.size();
            }
        }
        EXPECT_GT(compared, 0U);
    }

    // Gives `take` every frame of one file.
    void read(std::string_view name, const std::function<void(std::span<uint8_t>)>& take) const {
        read_with_pwoam(folder_ / name, [&](std::span<uint8_t> frame) {
            take(frame);
            return std::string();
        });
    }

private:
    using Path = std::filesystem::path;
    using Lines = std::vector<std::string>;

    static std::vector<std::string> words_of(const std::string& text) {
        std::istringstream stream(text);
        return {std::istream_iterator<std::string>(stream), {}};
    }

    // One line for each packet, without the fields that it lacks.
    static Lines read_with_tshark(const Path& file, std::string_view filter,
                                  std::string_view fields) {
        const std::string command =
            fmt::format("tshark -n -r - -Y '{}' -T fields -e {} <\"$CAPTURE\"", filter,
                        fmt::join(words_of(std::string(fields)), " -e "));
        setenv("CAPTURE", file.c_str(), 1);  // spares quoting the path
        // NOLINTNEXTLINE(bugprone-command-processor): the command is our own text
        const std::unique_ptr<FILE, int (*)(FILE*)> output(popen(command.c_str(), "r"), pclose);
        Lines lines;
        std::array<char, 1024> line{};
        while (output && fgets(line.data(), line.size(), output.get()) != nullptr) {
            lines.push_back(fmt::format("{}", fmt::join(words_of(line.data()), " ")));
        }
        return lines;
    }

    static Lines read_with_pwoam(const Path& file, const Describe& describe) {
        std::array<char, PCAP_ERRBUF_SIZE> error{};
        const std::unique_ptr<pcap_t, void (*)(pcap_t*)> capture(
            pcap_open_offline(file.c_str(), error.data()), pcap_close);
        if (!capture) {
            throw std::runtime_error(error.data());
        }
        Lines lines;
        pcap_pkthdr* header = nullptr;
        const uint8_t* data = nullptr;
        for (int number = 1; pcap_next_ex(capture.get(), &header, &data) == 1; ++number) {
            std::vector<uint8_t> octets(data, data + header->caplen);
            if (const std::string line = describe(octets); !line.empty()) {
                lines.push_back(fmt::format("{} {}", number, line));
            }
        }
        return lines;
    }

    Path folder_ = Path(PWOAM_SOURCE_DIR) / "../shared/captures";
};

}  // namespace pwoam::test
