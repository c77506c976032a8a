ldp_test = executable('ldp_test',
  'ldp_test.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [pwoam_dep, gtest_dep, pcap_dep],
)
test('ldp', ldp_test, protocol: 'gtest', suite: 'unit', timeout: 300)
