# It links only in the build of tools/sanitize. In any other it is here for clang-tidy.
executable('fuzzer',
  'circuits.cpp',
  'decode.cpp',
  'engine.cpp',
  'l2tp.cpp',
  'ldp.cpp',
  'main.cpp',
  'ping.cpp',
  'target.cpp',
  'text.cpp',
  '../unit/lib/lab.cpp',
  # Coverage of the targets' own code would only mislead the search.
  cpp_args: test_flags,
  link_args: '-fsanitize=fuzzer',
  dependencies: [shell_dep, decode_dep, config_dep],
  build_by_default: false,
)
