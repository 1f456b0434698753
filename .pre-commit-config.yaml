# Only local hooks: the tools are those of .venv, at the versions in constraints.txt.
minimum_pre_commit_version: "3.2.0"
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make lint
        language: system
        pass_filenames: false
        files: \.(py|toml)$
        stages: [pre-commit]
      - id: quick
        name: make quick
        entry: make quick
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
