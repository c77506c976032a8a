benchmark_dep = dependency('benchmark', required: get_option('benchmarks'))
if benchmark_dep.found()
  executable('pwoam-microbench',
    'allocations.cpp',
    'back_to_back.cpp',
    'microbench.cpp',
    include_directories: include_directories('../lib'),
    dependencies: [pwoam_dep, benchmark_dep],
  )
endif

# The system tests' source of floods.
if not get_option('tests').disabled()
  executable('pwoam-flood', 'flood.cpp', dependencies: [dpdk_dep, threads_dep])
endif
