site_name: aisid
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from elsewhere
extra_css: [tables.css]
hooks: [docs/reference.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Learn: [find-the-ais.md, effects.md, from-images.md, worked-study.md]
  - Do:
      - install.md
      - rig.md
      - watch.md
      - sheet.md
      - conditions.md
      - choosing.md
      - maps.md
      - archive.md
      - reanalysing.md
      - movies.md
      - stains.md
      - study.md
      - statistics.md
      - figures.md
      - models.md
      - python.md
      - troubleshooting.md
      - validating.md
  - Look up:
      - glossary.md
      - verdicts.md
      - commands.md
      - measures.md
      - checks.md
      - files.md
      - images.md
      - archive-format.md
      - functions.md
  - Understand:
      - methods.md
      - settling.md
      - drift.md
      - imaging.md
      - statistical-methods.md
      - accuracy.md
  - Extend: [plugins.md, architecture.md]
