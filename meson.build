project('pwoam', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'cpp_std=c++20', 'buildtype=custom', 'optimization=2', 'debug=false', 'warning_level=2',
    'b_pie=true',
  ],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(cpp.get_supported_arguments('-Wshadow=local'),
  '-Wno-missing-field-initializers', language: 'cpp')
# When it optimises, g++ 12 wrongly warns inside fmt 9 and std::string.
add_project_arguments(cpp.get_supported_arguments('-Wno-stringop-overflow', '-Wno-restrict'),
  language: 'cpp')
add_project_arguments('-fstack-protector-strong', '-fstack-clash-protection', '-fcf-protection',
  '-Wformat', '-Werror=format-security', language: 'cpp')
# It needs the optimiser, and hides accesses from the sanitizers.
if get_option('optimization') != '0' and get_option('b_sanitize') == 'none'
  add_project_arguments('-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', language: 'cpp')
endif
add_project_link_arguments('-Wl,-z,relro,-z,now,-z,noexecstack', language: 'cpp')
# Position-independent code otherwise stops the packet path's functions from being inlined.
# Vector loads of values that were just stored in parts stall the packet path.
fast_path_flags = ['-fno-semantic-interposition', '-fno-tree-slp-vectorize']
if get_option('fuzzing')
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all',
    '-D_GLIBCXX_ASSERTIONS', '-gline-tables-only', language: 'cpp')
  # The rest is left unoptimised, which compiles several times faster.
  fast_path_flags += '-O1'
endif
version_flag = '-DPWOAM_VERSION="@0@"'.format(meson.project_version())

fmt_dep = dependency('fmt')
threads_dep = dependency('threads')
json_dep = dependency('nlohmann_json')
cli11_dep = dependency('CLI11')
spdlog_dep = dependency('spdlog')
cpp.has_header('tl/expected.hpp', required: true)
cpp.has_header('asio/version.hpp', required: true)

subdir('lib')
subdir('src')
subdir('examples')
subdir('packaging')
subdir('lab')
subdir('tests')
subdir('bench')

install_data('monitoring/pwoam.rules.yml', install_dir: get_option('datadir') / 'pwoam/monitoring')
