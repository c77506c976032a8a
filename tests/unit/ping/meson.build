ping_test = executable('ping_test',
  'capture_test.cpp',
  'schedule_test.cpp',
  'wire_test.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [pwoam_dep, gtest_dep, pcap_dep],
)
test('ping', ping_test, protocol: 'gtest', suite: 'unit', timeout: 300)
