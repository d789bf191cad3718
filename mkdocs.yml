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
  - On one machine:
      - tutorial.md
      - problems.md
      - variables.md
      - running.md
      - choosing.md
      - report.md
      - steering.md
      - changing.md
      - noise.md
      - ask-and-tell.md
      - other-tools.md
  - On a cluster:
      - costly.md
      - cluster.md
      - groups.md
      - simulation.md
  - Research on migration and algorithms:
      - migration.md
      - algorithms.md
      - studies.md
      - test-problems.md
      - indicators.md
      - reproduction.md
  - Reference:
      - settings.md
      - glossary.md
      - format.md
      - performance.md
      - upgrading.md
      - architecture.md
