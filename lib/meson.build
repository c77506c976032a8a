pwoam_include = include_directories('../include')

libpwoam = static_library('pwoam',
  'text.cpp',
  'vccv/capabilities.cpp',
  'wire/address.cpp',
  include_directories: pwoam_include,
  dependencies: fmt_dep,
)

pwoam_dep = declare_dependency(
  link_with: libpwoam,
  include_directories: pwoam_include,
  dependencies: fmt_dep,
)
