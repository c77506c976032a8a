install_data('pwoam-lab', install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')
install_subdir('pwoam_lab', install_dir: get_option('datadir') / 'pwoam/lab',
  exclude_directories: ['__pycache__', 'peers/__pycache__'])
install_man('pwoam-lab.1')
