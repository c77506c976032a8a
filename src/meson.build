src_dep = declare_dependency(include_directories: include_directories('.'), dependencies: pwoam_dep)

subdir('config')
subdir('datapath')
subdir('control')
subdir('api')
subdir('daemon')
subdir('decode')
subdir('shell')
