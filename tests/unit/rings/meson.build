# Always under ThreadSanitizer, so it links none of our libraries, which may carry another one.
rings_test = executable('rings_test',
  'rings_test.cpp',
  cpp_args: [
    # On x86 rte_ring otherwise orders with compiler barriers, which ThreadSanitizer cannot see.
    '-DRTE_USE_C11_MEM_MODEL',
    cpp.get_supported_arguments('-Wno-tsan'),  # nor does it see Wakeup's fences
  ],
  override_options: ['b_sanitize=thread'],
  dependencies: [
    gtest_dep,
    dpdk_dep,
    threads_dep,
    src_dep.partial_dependency(includes: true),
    pwoam_dep.partial_dependency(includes: true),
  ],
)
# ThreadSanitizer's fixed address ranges clash with the widest address space randomisation.
test('rings', find_program('setarch'),
  args: ['--addr-no-randomize', rings_test],
  suite: 'threads',
  timeout: 300,
  env: {'TSAN_OPTIONS': 'halt_on_error=1'},
)
