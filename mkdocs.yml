site_name: Stressbench
strict: true
use_directory_urls: false
exclude_docs: "*.py*"
hooks: [docs/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the pages fetch nothing
  features: [navigation.sections, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Overview: index.md
  - glossary.md
  - Set up: [first-bench.md, stations.md, instruments.md, profiles.md, chambers.md, by-hand.md, devices.md]
  - Plan: [planning.md, mission.md, rehearse.md, models.md, simulator.md]
  - Run a test: [tddb.md, ramps.md, transistors.md, electromigration.md, esd.md, latchup.md, burn-in.md, htrb.md, environmental.md, editions.md]
  - Leave it running: [control.md, safety.md, watch.md, run-file.md]
  - Post-process: [results.md, reports.md, qualification.md, data-files.md, importing.md, life.md, drift.md, statistics.md, failure-rate.md, waveforms.md, export.md]
  - Build on it: [python.md, extending.md, architecture.md, benchmarks.md, contributing.md]
  - API reference: [api/calls.md, api/results.md, api/extend.md]
