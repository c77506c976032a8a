// SPDX-License-Identifier: BSD-3-Clause
#include "shell/host_checks.hpp"

#include <fmt/format.h>
#include <linux/capability.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <ranges>
#include <sstream>

namespace pwoam::shell {
namespace {

using std::filesystem::path;
using Names = std::vector<std::string>;
using enum HostCheck::Level;

constexpr uint64_t wanted_huge_mib = 512;
const char* const cpu_folder = "sys/devices/system/cpu";

// The rest of the first line that starts with `key`; empty if there is none.
std::string read(const path& file, std::string_view key = "") {
    std::ifstream stream(file);
    for (std::string line; std::getline(stream, line);) {
        if (line.starts_with(key)) {
            return line.erase(0, line.find_first_not_of(" \t", key.size()));
        }
    }
    return "";
}

uint64_t leading_number(std::string_view text, int base = 10) {
    uint64_t value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value, base);
    return value;
}

Names names_in(const path& folder) {
    Names names;
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
        names.push_back(entry.path().filename());
    }
    std::ranges::sort(names);
    return names;
}

std::string link_name(const path& link) {
    std::error_code absent;
    return std::filesystem::read_symlink(link, absent).filename();
}

bool is_there(const path& file) {
    return access(file.c_str(), F_OK) == 0;
}

std::string listed(const Names& names) {
    return fmt::format("{}", fmt::join(names, ", "));
}

std::string listed(const CpuSet& cpus) {
    Names ranges;
    for (const unsigned first : cpus) {
        if (cpus.contains(first - 1)) {
            continue;
        }
        unsigned last = first;
        while (cpus.contains(last + 1)) {
            ++last;
        }
        ranges.push_back(first == last ? std::to_string(first) : fmt::format("{}-{}", first, last));
    }
    return fmt::format("{}", fmt::join(ranges, ","));
}

CpuSet without(CpuSet cpus, const CpuSet& others) {
    std::erase_if(cpus, [&](unsigned cpu) { return others.contains(cpu); });
    return cpus;
}

Names kernel_option(const std::string& options) {
    return {"Add to GRUB_CMDLINE_LINUX in /etc/default/grub:", "  " + options,
            "Then run update-grub, and reboot."};
}

class Examiner {
public:
    explicit Examiner(const Host& host) : host_(host), online_(cpus_in("online")) {
        for (const std::string& address : names_in(at("sys/bus/pci/devices"))) {
            if (read(device(address) / "class").starts_with("0x02")) {
                const bool bound = link_name(device(address) / "driver") == "vfio-pci";
                (bound ? vfio_nics_ : other_nics_).push_back(address);
            }
        }
    }

    std::vector<HostCheck> all() const {
        return {huge_pages(),   transparent_huge_pages(),
                iommu(),        vfio(),
                isolation(),    tick(),
                siblings(),     governor(),
                capabilities(), locked_memory(),
                tun()};
    }

private:
    path at(const path& relative) const { return host_.root / relative; }
    path device(const std::string& address) const { return at("sys/bus/pci/devices") / address; }
    path of_cpu(unsigned cpu, const char* file) const {
        return at(cpu_folder) / fmt::format("cpu{}", cpu) / file;
    }
    CpuSet cpus_in(const path& file) const {
        return parse_cpus(read(at(cpu_folder) / file)).value_or(CpuSet{});
    }
    bool has_capability(int number) const {
        return (leading_number(read(at("proc/self/status"), "CapEff:"), 16) >> number & 1) != 0;
    }
    HostCheck::Level lack_of_rights() const { return host_.daemon_runs ? advice : problem; }

    // The workers' CPUs, or else those that they should be given.
    CpuSet intended() const {
        if (!host_.workers.empty()) {
            return host_.workers;
        }
        const CpuSet isolated = cpus_in("isolated");
        return isolated.empty() && online_.size() > 1 ? CpuSet{*online_.rbegin()} : isolated;
    }

    HostCheck huge_pages() const {
        uint64_t total = 0;
        uint64_t free = 0;
        const path folder = at("sys/kernel/mm/hugepages");
        for (const std::string& name : names_in(folder)) {
            const uint64_t kib = leading_number(name.substr(name.find('-') + 1));
            total += leading_number(read(folder / name / "nr_hugepages")) * kib / 1024;
            free += leading_number(read(folder / name / "free_hugepages")) * kib / 1024;
        }
        const std::string found = fmt::format("{} MiB, of which {} MiB are free", total, free);
        if ((host_.daemon_runs ? total : free) >= wanted_huge_mib) {
            return {"huge-pages", ok, found};
        }
        const uint64_t pages =
            leading_number(read(folder / "hugepages-2048kB/nr_hugepages")) + wanted_huge_mib / 2;
        const bool needed = !vfio_nics_.empty() && free == 0 && !host_.daemon_runs;
        return {"huge-pages",
                needed ? problem : advice,
                total == 0 ? "none; pci: ports need them" : found,
                {fmt::format("echo vm.nr_hugepages={} > /etc/sysctl.d/80-pwoam.conf", pages),
                 "sysctl --system"}};
    }

    HostCheck transparent_huge_pages() const {
        const std::string mode = read(at("sys/kernel/mm/transparent_hugepage/enabled"));
        if (mode.empty()) {
            return {"thp",
                    advice,
                    "the kernel has no transparent huge pages",
                    {"Use a kernel with CONFIG_TRANSPARENT_HUGEPAGE."}};
        }
        if (mode.find("[never]") == std::string::npos) {
            return {"thp", ok, "the session tables can use transparent huge pages"};
        }
        return {"thp",
                advice,
                "transparent huge pages are off, which slows large tables",
                {"echo madvise > /sys/kernel/mm/transparent_hugepage/enabled"}};
    }

    HostCheck iommu() const {
        if (!names_in(at("sys/class/iommu")).empty()) {
            return {"iommu", ok, "on"};
        }
        const bool done_without =
            read(at("sys/module/vfio/parameters/enable_unsafe_noiommu_mode")) == "Y";
        const bool intel = read(at("proc/cpuinfo"), "vendor_id").ends_with("GenuineIntel");
        Names changes = kernel_option(intel ? "intel_iommu=on iommu=pt" : "iommu=pt");
        changes.insert(changes.begin(), "Enable VT-d or AMD-Vi in the firmware or hypervisor.");
        return {
            "iommu", vfio_nics_.empty() || done_without ? advice : problem,
            done_without ? "off; VFIO lets a NIC write to any memory" : "off; pci: ports need it",
            changes};
    }

    // VFIO opens a group only when no kernel driver has a device in it.
    std::optional<HostCheck> group_fault(const std::string& nic) const {
        const path link = device(nic) / "iommu_group";
        for (const std::string& other : names_in(link / "devices")) {
            const std::string driver = link_name(device(other) / "driver");
            if (!driver.empty() && driver != "vfio-pci" && driver != "pcieport" &&
                driver != "pci-stub") {
                return HostCheck{"vfio",
                                 problem,
                                 fmt::format("{} shares its IOMMU group with {}, which {} holds",
                                             nic, other, driver),
                                 {"driverctl set-override " + other + " vfio-pci",
                                  "Or move the NIC to another slot."}};
            }
        }
        const std::string group = link_name(link);
        for (const std::string& node : {"dev/vfio/" + group, "dev/vfio/noiommu-" + group}) {
            if (!group.empty() && is_there(at(node)) &&
                access(at(node).c_str(), R_OK | W_OK) != 0) {
                return HostCheck{"vfio",
                                 lack_of_rights(),
                                 fmt::format("this user cannot open /{} for {}", node, nic),
                                 {fmt::format("chown {} /{}", geteuid(), node)}};
            }
        }
        return std::nullopt;
    }

    HostCheck vfio() const {
        for (const std::string& nic : vfio_nics_) {
            if (const auto fault = group_fault(nic)) {
                return *fault;
            }
        }
        if (!vfio_nics_.empty()) {
            return {"vfio", ok, "vfio-pci has " + listed(vfio_nics_)};
        }
        if (other_nics_.empty()) {
            return {"vfio", ok, "not needed: there is no PCI NIC"};
        }
        HostCheck check{"vfio", advice, "no NIC is bound to vfio-pci, as most pci: ports must be"};
        if (!is_there(at("sys/bus/pci/drivers/vfio-pci"))) {
            check.changes.emplace_back("modprobe vfio-pci");
        }
        check.changes.emplace_back("Choose a NIC that does not carry your login:");
        for (const std::string& nic : other_nics_ | std::views::take(8)) {
            const Names interfaces = names_in(device(nic) / "net");
            check.changes.push_back(fmt::format("  driverctl set-override {} vfio-pci{}{}", nic,
                                                interfaces.empty() ? "" : " # ",
                                                listed(interfaces)));
        }
        return check;
    }

    HostCheck isolation() const {
        if (const CpuSet absent = without(host_.workers, online_); !absent.empty()) {
            return {"isolation",
                    problem,
                    fmt::format("CPU {} of the workers is not online", listed(absent)),
                    {fmt::format("Set node.workers to some of {}.", listed(online_))}};
        }
        const CpuSet isolated = cpus_in("isolated");
        CpuSet wanted = intended();
        if (wanted.empty() || without(online_, wanted).empty()) {
            return {"isolation",
                    advice,
                    "no CPU is left over for the kernel and the slow path",
                    {"Give the host one CPU more than it has workers."}};
        }
        const CpuSet shared = without(wanted, isolated);
        const std::string pin =
            fmt::format("Set workers = [{}] in [node].", fmt::join(wanted, ", "));
        if (shared.empty() && host_.daemon_runs && host_.workers.empty()) {
            return {"isolation", advice, "pwoamd does not use the isolated CPUs", {pin}};
        }
        if (shared.empty()) {
            return {"isolation", ok, fmt::format("CPU {} is isolated", listed(wanted))};
        }
        wanted.insert(isolated.begin(), isolated.end());
        HostCheck check{
            "isolation", advice,
            fmt::format("other programs may hold up a worker on CPU {}", listed(shared)),
            kernel_option("isolcpus=managed_irq,domain," + listed(wanted))};
        if (host_.workers.empty()) {
            check.changes.push_back(pin);
        }
        return check;
    }

    HostCheck tick() const {
        CpuSet wanted = without(intended(), without(intended(), online_));
        const CpuSet tickless = cpus_in("nohz_full");
        const CpuSet ticking = without(wanted, tickless);
        if (wanted.empty() || wanted == online_) {
            return {"tick", ok, "no CPU can be spared the timer tick"};
        }
        if (ticking.empty()) {
            return {"tick", ok, fmt::format("CPU {} has no timer tick", listed(wanted))};
        }
        wanted.insert(tickless.begin(), tickless.end());
        return {"tick", advice, fmt::format("the timer tick interrupts CPU {}", listed(ticking)),
                kernel_option(fmt::format("nohz_full={0} rcu_nocbs={0}", listed(wanted)))};
    }

    HostCheck siblings() const {
        const CpuSet isolated = cpus_in("isolated");
        for (const unsigned cpu : intended()) {
            const std::string list = read(of_cpu(cpu, "topology/thread_siblings_list"));
            for (const unsigned other : without(parse_cpus(list).value_or(CpuSet{}), {cpu})) {
                if (host_.workers.contains(other)) {
                    return {"smt",
                            advice,
                            fmt::format("the workers on CPUs {} and {} share a core", cpu, other),
                            {fmt::format("In node.workers, replace {} by a CPU of another core.",
                                         other)}};
                }
                if (!isolated.contains(other)) {
                    return {"smt",
                            advice,
                            fmt::format("CPU {} shares its core with CPU {}", cpu, other),
                            {fmt::format("Isolate CPU {} too, or turn SMT off:", other),
                             "  echo off > /sys/devices/system/cpu/smt/control"}};
                }
            }
        }
        return {"smt", ok, "no worker shares a core"};
    }

    HostCheck governor() const {
        CpuSet slow;
        std::string slow_governor;
        bool scales = false;
        for (const unsigned cpu : host_.workers.empty() ? online_ : host_.workers) {
            const std::string name = read(of_cpu(cpu, "cpufreq/scaling_governor"));
            scales |= !name.empty();
            if (!name.empty() && name != "performance") {
                slow.insert(cpu);
                slow_governor = name;
            }
        }
        if (slow.empty()) {
            return {"governor", ok,
                    scales ? "performance" : "this kernel does not set the frequency"};
        }
        return {"governor",
                advice,
                fmt::format("{} on CPU {}", slow_governor, listed(slow)),
                {fmt::format("cpupower -c {} frequency-set -g performance", listed(slow))}};
    }

    HostCheck capabilities() const {
        struct Need {
            int number;
            const char* name;
            const char* purpose;
        };
        Names lacks;
        Names names;
        for (const Need& need : {Need{CAP_NET_ADMIN, "CAP_NET_ADMIN", "TAPs, next hops"},
                                 Need{CAP_NET_RAW, "CAP_NET_RAW", "linux: ports, L2TPv3 over IP"},
                                 Need{CAP_NET_BIND_SERVICE, "CAP_NET_BIND_SERVICE", "LDP"},
                                 Need{CAP_SYS_NICE, "CAP_SYS_NICE", "the workers' priority"}}) {
            if (!has_capability(need.number)) {
                lacks.push_back(fmt::format("{} ({})", need.name, need.purpose));
                names.emplace_back(need.name);
            }
        }
        if (lacks.empty()) {
            return {"capabilities", ok, "this user has all that pwoamd uses"};
        }
        return {"capabilities",
                advice,
                "this user lacks " + listed(lacks),
                {"Start pwoamd as root, or by a systemd unit with:",
                 fmt::format("  AmbientCapabilities={}", fmt::join(names, " "))}};
    }

    HostCheck locked_memory() const {
        const std::string limit = read(at("proc/self/limits"), "Max locked memory");
        if (has_capability(CAP_IPC_LOCK) || limit.starts_with("unlimited")) {
            return {"memlock", ok, "no limit"};
        }
        const uint64_t mib = leading_number(limit) >> 20;
        if (mib >= wanted_huge_mib || vfio_nics_.empty()) {
            return {"memlock", ok, fmt::format("{} MiB; only VFIO locks memory", mib)};
        }
        return {"memlock",
                lack_of_rights(),
                fmt::format("{} MiB is too little for VFIO to lock the packet buffers", mib),
                {"ulimit -l unlimited", "Or, in a systemd unit: LimitMEMLOCK=infinity"}};
    }

    HostCheck tun() const {
        const path node = at("dev/net/tun");
        if (access(node.c_str(), R_OK | W_OK) == 0) {
            return {"tun", ok, "/dev/net/tun is there for the ports' TAPs"};
        }
        if (is_there(node)) {
            return {"tun",
                    advice,
                    "this user cannot open /dev/net/tun, which TAPs need",
                    {"chmod 666 /dev/net/tun"}};
        }
        return {"tun",
                advice,
                "/dev/net/tun, which TAPs need, is missing",
                {"modprobe tun", "Or, for a container: --device /dev/net/tun"}};
    }

    const Host& host_;
    CpuSet online_;
    Names vfio_nics_;
    Names other_nics_;
};

}  // namespace

std::optional<CpuSet> parse_cpus(std::string_view text) {
    constexpr unsigned most_cpus = 8192;
    CpuSet cpus;
    std::istringstream stream{std::string(text)};
    for (std::string range; std::getline(stream, range, ',');) {
        const char* end = range.data() + range.size();
        unsigned first = 0;
        auto parsed = std::from_chars(range.data(), end, first);
        unsigned last = first;
        if (parsed.ec == std::errc() && *parsed.ptr == '-') {
            parsed = std::from_chars(parsed.ptr + 1, end, last);
        }
        if (parsed.ec != std::errc() || parsed.ptr != end || last < first || last >= most_cpus) {
            return std::nullopt;
        }
        for (unsigned cpu = first; cpu <= last; ++cpu) {
            cpus.insert(cpu);
        }
    }
    return cpus;
}

std::vector<HostCheck> check_host(const Host& host) {
    return Examiner(host).all();
}

}  // namespace pwoam::shell
