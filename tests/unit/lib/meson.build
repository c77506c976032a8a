pcap_dep = dependency('libpcap', required: get_option('tests'), disabler: true)

lib_test = executable('lib_test',
  'capture_test.cpp',
  'channel_test.cpp',
  'check_test.cpp',
  'engine_test.cpp',
  'forwarding_test.cpp',
  'lab.cpp',
  'memory_test.cpp',
  'session_test.cpp',
  'status_test.cpp',
  'wire_test.cpp',
  '../../../bench/allocations.cpp',
  '../../../bench/back_to_back.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  include_directories: include_directories('../../../lib', '../../../bench'),
  dependencies: [pwoam_dep, gtest_dep, pcap_dep],
)
# Meson's heap poisoning would touch every page of the tables of thousands of engines.
test('lib', lib_test, protocol: 'gtest', suite: 'unit', timeout: 300, env: {'MALLOC_PERTURB_': '0'})
