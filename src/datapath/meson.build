# As system headers, because they warn under C++20.
dpdk_dep = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

datapath_lib = static_library('datapath',
  'buffer_pool.cpp',
  'cpus.cpp',
  'datapath.cpp',
  'device.cpp',
  'eal.cpp',
  'mapped_memory.cpp',
  'packet_sockets.cpp',
  'steering.cpp',
  'transmitter.cpp',
  'worker.cpp',
  cpp_args: fast_path_flags,
  dependencies: [src_dep, dpdk_dep, spdlog_dep, threads_dep, dependency('numa')],
)
datapath_dep = declare_dependency(link_with: datapath_lib, dependencies: src_dep)
