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
  - Tutorials: [find-the-ais.md, effects.md, from-images.md]
  - Guides:
      [verdicts.md, rig.md, settling.md, files.md, choosing.md, archive.md, imaging.md, study.md,
       statistics.md, reanalysing.md, figures.md, models.md, python.md]
  - Background: [methods.md, accuracy.md]
  - Reference: [commands.md, functions.md, measures.md, checks.md]
  - Extending it: [plugins.md, architecture.md]
