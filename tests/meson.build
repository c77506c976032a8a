gmock_dep = dependency('gmock', main: true, required: get_option('tests'))
if gmock_dep.found()
  # Optimising the tests' own code would take far longer than it saves in running them.
  gtest_dep = declare_dependency(dependencies: gmock_dep, compile_args: ['-O0', '-U_FORTIFY_SOURCE'])
  subdir('unit/lib')
  subdir('unit/embed')
  subdir('unit/ac')
  subdir('unit/ping')
  subdir('unit/ldp')
  subdir('unit/l2tp')
  subdir('unit/defect')
  subdir('unit/config')
  subdir('unit/shell')
endif
