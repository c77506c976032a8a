pcap_dep = dependency('libpcap')

decode_lib = static_library('decode',
  'captured_ip.cpp',
  'channels.cpp',
  'circuits.cpp',
  'decode.cpp',
  'dissector.cpp',
  'json.cpp',
  'l2tp.cpp',
  'ldp.cpp',
  'link.cpp',
  'oam.cpp',
  'pseudowires.cpp',
  'record.cpp',
  'summary.cpp',
  'tcp_streams.cpp',
  dependencies: [src_dep, json_dep, pcap_dep],
)
decode_dep = declare_dependency(link_with: decode_lib, dependencies: src_dep)
