ac_test = executable('ac_test',
  'atm_test.cpp',
  'cfm_test.cpp',
  'lmi_test.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [pwoam_dep, gtest_dep, pcap_dep],
)
test('ac', ac_test, protocol: 'gtest', suite: 'unit', timeout: 300)
