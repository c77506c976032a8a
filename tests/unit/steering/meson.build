# DPDK's headers without its libraries: the test defines the rte_flow calls.
steering_test = executable('steering_test',
  'steering_test.cpp',
  '../../../src/datapath/steering.cpp',
  dependencies: [
    gtest_dep,
    fmt_dep,
    dpdk_dep.partial_dependency(compile_args: true, includes: true),
    src_dep.partial_dependency(includes: true),
    pwoam_dep.partial_dependency(includes: true),
  ],
)
test('steering', steering_test, suite: 'unit')
