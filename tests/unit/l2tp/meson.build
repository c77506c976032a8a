l2tp_test = executable('l2tp_test',
  'peer_test.cpp',
  'wire_test.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [pwoam_dep, gtest_dep, pcap_dep],
)
test('l2tp', l2tp_test, protocol: 'gtest', suite: 'unit', timeout: 300)
