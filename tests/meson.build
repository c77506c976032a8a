gmock_dep = dependency('gmock', main: true, required: get_option('tests'))
if gmock_dep.found()
  # Optimising the tests' own code would take far longer than it saves in running them.
  test_flags = ['-O0', '-U_FORTIFY_SOURCE']
  if get_option('fuzzing')
    test_flags += '-fno-sanitize=fuzzer-no-link'
  endif
  gtest_dep = declare_dependency(dependencies: gmock_dep, compile_args: test_flags)
  subdir('unit/lib')
  subdir('unit/embed')
  subdir('unit/ac')
  subdir('unit/ping')
  subdir('unit/ldp')
  subdir('unit/l2tp')
  subdir('unit/defect')
  subdir('unit/properties')
  subdir('unit/config')
  subdir('unit/shell')
  subdir('unit/steering')
  subdir('fuzz')
  subdir('unit/rings')
endif
