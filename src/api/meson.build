# Apart from the methods, so that its tests need no DPDK.
rpc_lib = static_library('rpc',
  'server.cpp',
  'socket_file.cpp',
  dependencies: [src_dep, json_dep, threads_dep],
)
rpc_dep = declare_dependency(link_with: rpc_lib, dependencies: [src_dep, json_dep, threads_dep])

api_deps = [rpc_dep, get_variable('control_dep', [])]
api_lib = static_library('api',
  'methods.cpp',
  'results.cpp',
  cpp_args: version_flag,
  dependencies: api_deps,
)
api_dep = declare_dependency(link_with: api_lib, dependencies: api_deps)
