# The hooks use the tools of the active environment, which are those of CI: pip install -e '.[dev]'
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^wavesim/
        pass_filenames: false
      - id: import-linter
        name: layers and import circles
        entry: lint-imports
        language: system
        files: ^wavesim/
        pass_filenames: false
