shell_lib = static_library('shell',
  'client.cpp',
  'commands.cpp',
  'defect_views.cpp',
  'grammar.cpp',
  'ping.cpp',
  'ping_view.cpp',
  'pw_view.cpp',
  'table.cpp',
  'views.cpp',
  dependencies: [src_dep, json_dep, decode_dep],
)
shell_dep = declare_dependency(link_with: shell_lib, dependencies: [src_dep, json_dep])

pwoamctl = executable('pwoamctl',
  'interactive.cpp',
  'main.cpp',
  cpp_args: version_flag,
  dependencies: [shell_dep, cli11_dep, dependency('libedit')],
  install: true,
)
