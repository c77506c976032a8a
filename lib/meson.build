pwoam_include = include_directories('../include')

libpwoam = static_library('pwoam',
  'bfd/packet.cpp',
  'bfd/session.cpp',
  'defect/defects.cpp',
  'drop.cpp',
  'engine/bfd_runner.cpp',
  'engine/directory.cpp',
  'engine/engine.cpp',
  'engine/frame_template.cpp',
  'engine/receiver.cpp',
  'text.cpp',
  'vccv/capabilities.cpp',
  'vccv/encapsulation.cpp',
  'wire/address.cpp',
  'wire/ip.cpp',
  cpp_args: inlining_flags,
  include_directories: pwoam_include,
  dependencies: fmt_dep,
)

pwoam_dep = declare_dependency(
  link_with: libpwoam,
  include_directories: pwoam_include,
  dependencies: fmt_dep,
)
