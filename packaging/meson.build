install_man('pwoamd.8')
install_data('pwoamd.toml', install_dir: get_option('datadir') / 'pwoam')

# Both come from the command table.
foreach generated : [
  ['man', 'pwoamctl.1', get_option('mandir') / 'man1'],
  ['bash', 'pwoamctl', get_option('datadir') / 'bash-completion/completions'],
]
  custom_target('pwoamctl-' + generated[0],
    command: [pwoamctl, '--generate', generated[0]],
    output: generated[1],
    capture: true,
    install: true,
    install_dir: generated[2],
    install_mode: 'rw-r--r--',
    install_tag: 'man',
  )
endforeach
