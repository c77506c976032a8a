gtest_dep = dependency('gmock', main: true, required: get_option('tests'))
if gtest_dep.found()
  subdir('unit/lib')
  subdir('unit/ping')
  subdir('unit/ldp')
  subdir('unit/l2tp')
  subdir('unit/config')
  subdir('unit/shell')
endif
