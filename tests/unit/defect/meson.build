# Debian ships no pkg-config file for it.
rapidcheck_dep = meson.get_compiler('cpp').find_library('rapidcheck',
  has_headers: 'rapidcheck.h',
  required: get_option('tests'),
  disabler: true,
)

defect_test = executable('defect_test',
  'defect_test.cpp',
  cpp_args: '-O1',  # it runs for long
  dependencies: [pwoam_dep, gtest_dep, rapidcheck_dep],
)
# Thousands of LDP speakers come and go: their label tables are not to be poisoned or mapped anew.
test('defect', defect_test,
  protocol: 'gtest',
  suite: 'unit',
  timeout: 300,
  env: {
    'MALLOC_PERTURB_': '0',
    'MALLOC_MMAP_THRESHOLD_': '33554432',
    'MALLOC_TRIM_THRESHOLD_': '268435456',
  },
)
