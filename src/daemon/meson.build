pwoamd = executable('pwoamd',
  'main.cpp',
  'supervisor.cpp',
  cpp_args: version_flag,
  dependencies: [api_dep, control_dep, cli11_dep, spdlog_dep, threads_dep, dependency('libsystemd')],
  install: true,
)
