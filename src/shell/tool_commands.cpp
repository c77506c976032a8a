// SPDX-License-Identifier: BSD-3-Clause
#include "shell/tools.hpp"

namespace pwoam::shell {

std::vector<Command> tool_commands() {
    return {
        {.terms = {word("top")},
         .help = "Watch load, rates, sessions and defects",
         .run = top,
         .live = true},
        {.terms = {word("capture"),
                   {.value = "NAME", .key = "name", .offer = Offer::pw, .help = "The pseudowire"},
                   {.value = "FILE",
                    .key = "file",
                    .offer = Offer::file,
                    .help = "The pcap file to write; - for standard output"}},
         .options = {{.keywords = {"count"},
                      .value = "N",
                      .key = "count",
                      .help = "Stop after so many frames; 100 if left out"}},
         .help = "Write a PW's OAM frames to a pcap file",
         .run = capture,
         .live = true},
        {.terms = {word("doctor")},
         .options = {{.keywords = {"cpus"},
                      .value = "LIST",
                      .key = "cpus",
                      .help = "The workers' CPUs, such as 2,4-5; else pwoamd is asked"},
                     {.keywords = {"root"},
                      .value = "DIR",
                      .key = "root",
                      .offer = Offer::file,
                      .help = "Check a copy of /proc, /sys and /dev in this folder"}},
         .help = "Check this host, and say what to change",
         .run = doctor},
    };
}

}  // namespace pwoam::shell
