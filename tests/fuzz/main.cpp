// SPDX-License-Identifier: BSD-3-Clause
// One libFuzzer program for all targets. Before libFuzzer's own arguments it takes:
//   --list          print the targets' names
//   --target=NAME   the one to run
//   --seeds=FOLDER  write its seeds there instead
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "target.hpp"

namespace pwoam::fuzz {
namespace {

const std::array targets{&classifier_target, &bfd_target,     &ping_target,  &ldp_target,
                         &l2tp_target,       &cfm_target,     &atm_target,   &lmi_target,
                         &decode_target,     &command_target, &config_target};
const Target* chosen = nullptr;

// Steps have a mark between them and no length, so a mutation may make one longer or shorter.
constexpr std::string_view mark = "\xf5\xa7\x9c";
constexpr size_t max_steps = 48;
constexpr unsigned wait_codes = 19;

Duration wait_of(uint8_t code) {
    return code % wait_codes == 0 ? 0ms : 1ms * (1 << (code % wait_codes - 1));
}

Script read_script(wire::Bytes input) {
    Script script;
    if (input.size() < sizeof script.setup) {
        return script;
    }
    script.setup = wire::load32(input.data());
    input = input.subspan(sizeof script.setup);
    while (!input.empty() && script.steps.size() < max_steps) {
        // Not a loop of ours, whose every comparison libFuzzer would trace.
        const auto* end = static_cast<const uint8_t*>(
            memmem(input.data(), input.size(), mark.data(), mark.size()));
        const wire::Bytes step = end == nullptr ? input : wire::Bytes(input.data(), end);
        if (step.size() >= 2) {
            script.steps.push_back({step[0], octets(step.subspan(2)), wait_of(step[1])});
        }
        input = input.subspan(std::min(input.size(), step.size() + mark.size()));
    }
    return script;
}

void write_seeds(const std::string& folder) {
    size_t count = 0;
    for (const Script& script : chosen->seeds()) {
        std::ofstream file(folder + "/seed-" + std::to_string(count++), std::ios::binary);
        file << text_of(test::be32(script.setup));
        std::string_view between;
        for (const Step& step : script.steps) {
            uint8_t code = 0;
            while (code + 1U < wait_codes && wait_of(code) < step.wait) {
                ++code;
            }
            file << between << static_cast<char>(step.control) << static_cast<char>(code)
                 << text_of(step.bytes);
            between = mark;
        }
        require(file.flush().good(), "the seeds can be written");
    }
}

void take_argument(std::string_view argument) {
    const std::string value(argument.substr(argument.find('=') + 1));
    for (const Target* target : targets) {
        if (argument == "--list") {
            std::puts(std::string(target->name).c_str());
        } else if (argument.starts_with("--target=") && value == target->name) {
            chosen = target;
        }
    }
    if (argument.starts_with("--seeds=") && chosen != nullptr) {
        write_seeds(value);
        std::exit(0);
    }
    if (argument == "--list") {
        std::exit(0);
    }
}

}  // namespace
}  // namespace pwoam::fuzz

// NOLINTNEXTLINE(readability-identifier-naming,readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
    for (const char* argument : std::span(*argv, *argc)) {
        pwoam::fuzz::take_argument(argument);
    }
    if (pwoam::fuzz::chosen == nullptr) {
        std::fputs("--target=NAME must name one of the targets that --list prints\n", stderr);
        std::exit(2);
    }
    return 0;
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    pwoam::fuzz::chosen->run(pwoam::fuzz::read_script({data, size}));
    return 0;
}
