site_name: islands
strict: true
use_directory_urls: false
exclude_docs: |
  site.py
  __pycache__/
hooks: [docs/site.py]
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, pymdownx.highlight: {noclasses: true}, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warnings: false}
            filters: ["!^_", "!^model_"]
            preload_modules: [moea, islands, cluster]
            separate_signature: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Overview: index.md
  - Start:
      - tutorial.md
      - from-pymoo-and-pygmo.md
      - from-optuna.md
      - glossary.md
  - Guides:
      - problems.md
      - running.md
      - choosing.md
      - steering.md
      - report.md
      - costly.md
      - noise.md
      - cluster.md
      - ask-and-tell.md
      - algorithms.md
      - migration.md
      - groups.md
      - studies.md
  - Reference:
      - settings.md
      - indicators.md
      - format.md
      - performance.md
      - reproduction.md
      - upgrading.md
      - architecture.md
