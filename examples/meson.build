# For the linter and editors. The system tests build it against the installed library.
executable('dpdk_loop',
  'dpdk_loop.cpp',
  include_directories: pwoam_include,
  link_with: libpwoam_shared,
  dependencies: dpdk_dep,
  build_by_default: false,
)
