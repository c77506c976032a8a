config_test = executable('config_test',
  'keys_test.cpp',
  'document_test.cpp',
  'load_test.cpp',
  'pw_test.cpp',
  'signalling_test.cpp',
  'template_test.cpp',
  'text_test.cpp',
  cpp_args: '-DPWOAM_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [config_dep, gtest_dep],
)
test('config', config_test, protocol: 'gtest', suite: 'unit', timeout: 120)
