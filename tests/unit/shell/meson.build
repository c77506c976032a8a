shell_test = executable('shell_test',
  'grammar_test.cpp',
  'socket_test.cpp',
  dependencies: [shell_dep, api_dep, gtest_dep],
)
test('shell', shell_test, protocol: 'gtest', suite: 'unit', timeout: 120)
