site_name: bayes_gcb
site_description: Bayesian state-space models of the global carbon budget and the climate
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
extra_css: [manual.css]
theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: blue}
  features: [navigation.sections, toc.integrate, content.code.copy, search.highlight]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            show_bases: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            heading_level: 3
nav:
  - Start: [Home: index.md, tasks.md, pymc.md, own-model.md, glossary.md]
  - Guide: [scenarios.md, projections.md, outlook.md, comparison.md, data.md, commands.md]
  - Models: [climate.md, emulator.md, members.md, The papers' models: models.md, priors.md, shipped-data.md]
  - Notebooks: []
  - Evidence: [validation.md, departures.md, performance.md]
  - Reference: [api.md, docstrings.md, architecture.md, contributing.md]
