config_lib = static_library('config',
  'device.cpp',
  'file.cpp',
  'load.cpp',
  'model.cpp',
  'node.cpp',
  'peer.cpp',
  'port.cpp',
  'pw.cpp',
  'registry.cpp',
  'table.cpp',
  'values.cpp',
  dependencies: [src_dep, dependency('tomlplusplus')],
)

config_dep = declare_dependency(link_with: config_lib, dependencies: src_dep)
