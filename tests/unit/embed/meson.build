embed_test = executable('embed_test',
  'endpoint_test.cpp',
  '../../../bench/allocations.cpp',
  include_directories: [pwoam_include, include_directories('../../../bench')],
  link_with: libpwoam_shared,
  dependencies: gtest_dep,
)
test('embed', embed_test, protocol: 'gtest', suite: 'unit', timeout: 120)
