api_deps = [control_dep, json_dep, threads_dep]
api_lib = static_library('api',
  'capture_methods.cpp',
  'config_methods.cpp',
  'defect_results.cpp',
  'event_methods.cpp',
  'list_methods.cpp',
  'methods.cpp',
  'ping.cpp',
  'ping_params.cpp',
  'results.cpp',
  'server.cpp',
  cpp_args: version_flag,
  dependencies: api_deps,
)
api_dep = declare_dependency(link_with: api_lib, dependencies: api_deps)
