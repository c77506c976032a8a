properties_test = executable('properties_test',
  'fast_path_test.cpp',
  'slow_path_test.cpp',
  'tuning_test.cpp',
  include_directories: include_directories('../../../lib'),
  dependencies: [pwoam_dep, gtest_dep, rapidcheck_dep],
)
test('properties', properties_test, protocol: 'gtest', suite: 'unit', timeout: 300)
